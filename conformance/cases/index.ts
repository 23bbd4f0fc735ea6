import type { Case } from "../case.js";
import { coreCases } from "./core.js";
import { splittableCases } from "./splittable.js";

/** Every case, by area. */
export const CASES: Readonly<Record<string, readonly Case[]>> = {
  "Core transforms": coreCases,
  "Splittable DoFns": splittableCases,
};
