import type { Case } from "../case.js";
import { coreCases } from "./core.js";
import { elementWiseCases } from "./element-wise.js";
import { rowCases } from "./rows.js";
import { splittableCases } from "./splittable.js";

/** Every case, by area. */
export const CASES: Readonly<Record<string, readonly Case[]>> = {
  "Core transforms": coreCases,
  "Element-wise steps": elementWiseCases,
  Rows: rowCases,
  "Splittable DoFns": splittableCases,
};
