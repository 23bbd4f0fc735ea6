import { showValue } from "./coders/coding-error.js";
import { BeamlineError, invalidStep } from "./errors.js";

// `beamline run` checks no types, so arguments are checked while the pipeline is built. Give `step` where it is known.

/** The error for a `value` that `option` cannot take. */
export function wrongArgument(value: unknown, option: string, wanted: string, step?: string): BeamlineError {
  const rest = `${wanted}; got ${showValue(value)}.`;
  if (step !== undefined) return invalidStep(step, `needs ${option} to be ${rest}`);
  return new BeamlineError("invalid-pipeline", `${option} must be ${rest}`);
}

/** `value`, if it is a whole number from `least` up. */
export function wholeNumber(value: unknown, option: string, least: number, step?: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw wrongArgument(value, option, `a whole number, ${least} or more`, step);
}

/** `value`, if it is among `choices`. */
export function oneOf<Choice extends string>(
  value: Choice,
  option: string,
  choices: readonly string[],
  step?: string,
): Choice {
  if (choices.includes(value)) return value;
  const quoted = choices.map((choice) => `"${choice}"`);
  throw wrongArgument(value, option, `${quoted.slice(0, -1).join(", ")} or ${quoted.at(-1)}`, step);
}

/** `value`, if it is an array of one or more strings. */
export function nameList(value: readonly string[], option: string, step?: string): readonly string[] {
  if (Array.isArray(value) && value.length > 0 && value.every((name) => typeof name === "string")) return value;
  throw wrongArgument(value, option, "an array of one or more names", step);
}

/** Refuses options that are not `known`, where a misspelt or misplaced one would change results in silence. */
export function refuseUnknownOptions(options: object, subject: string, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new BeamlineError(
    "invalid-pipeline",
    `${subject} takes { ${known.join(", ")} }, and has no option ${unknown}.`,
  );
}
