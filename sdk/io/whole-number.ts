import { BeamlineError } from "../errors.js";

/** Checks the option `name`. */
export function wholeNumber(value: number, name: string, least: number): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw new BeamlineError("invalid-pipeline", `${name} must be a whole number, ${least} or more; got ${value}.`);
}
