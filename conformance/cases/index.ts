import { BeamlineError } from "../../sdk/errors.js";
import type { Case } from "../case.js";
import { changeCases } from "./changes.js";
import { coderCases } from "./coders.js";
import { coreCases } from "./core.js";
import { elementWiseCases } from "./element-wise.js";
import { fileCases } from "./files.js";
import { groupingCases } from "./grouping.js";
import { libraryCases } from "./library.js";
import { rowCases } from "./rows.js";
import { sideInputGraphCases } from "./side-input-graphs.js";
import { sideInputCases } from "./side-inputs.js";
import { sourceWatermarkCases } from "./source-watermarks.js";
import { splittableCases } from "./splittable.js";
import { stateCases } from "./state.js";
import { timerCases } from "./timers.js";
import { triggerCases } from "./triggers.js";
import { windowCases } from "./windows.js";

/** Every case, by area. */
export const CASES: Readonly<Record<string, readonly Case[]>> = {
  "Core transforms": [...coreCases, ...coderCases, ...groupingCases],
  "Element-wise steps": elementWiseCases,
  Rows: rowCases,
  "Side inputs": [...sideInputCases, ...sideInputGraphCases],
  Windows: windowCases,
  Triggers: triggerCases,
  Changes: changeCases,
  Library: libraryCases,
  State: stateCases,
  Timers: timerCases,
  "Splittable DoFns": [...splittableCases, ...sourceWatermarkCases],
  Files: fileCases,
};

/** Throws unless exactly one case has this name. */
export function caseCalled(name: string): Case {
  const found = Object.values(CASES).flatMap((cases) => cases.filter((it) => it.name === name));
  if (found.length === 1 && found[0]) return found[0];
  throw new BeamlineError("usage", `${found.length} conformance cases are called "${name}".`);
}
