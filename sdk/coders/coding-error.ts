import { BeamlineError, describeKind } from "../errors.js";

const SHOWN_CHARACTERS = 40;

/** Bytes that no coder of this kind could have written. `problem` completes "Cannot decode an element: ". */
export function corruptBytes(problem: string): BeamlineError {
  return new BeamlineError("coding", `Cannot decode an element: ${problem}.`);
}

/** A value of the wrong kind. `subject` opens the sentence, as in "The string coder". */
export function wrongValue(subject: string, expected: string, value: unknown): BeamlineError {
  return new BeamlineError("coding", `${subject} takes ${expected}; got ${showValue(value)}.`);
}

/** Shows a number or a short string as itself, and anything else by its kind. */
export function showValue(value: unknown): string {
  if (typeof value === "number" || typeof value === "boolean") return String(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "string" && value.length <= SHOWN_CHARACTERS) return `the string ${JSON.stringify(value)}`;
  return describeKind(value);
}
