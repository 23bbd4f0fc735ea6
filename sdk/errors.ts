/**
 * What went wrong, in the terms that decide what to do next.
 *
 * - `usage`: a wrong flag, option or argument.
 * - `invalid-pipeline`: the pipeline breaks a rule of the Beam model, or its `build` failed.
 * - `unsupported`: the chosen runner cannot serve a feature that the pipeline uses.
 * - `coding`: a value that its coder cannot carry, or bytes that it cannot read.
 * - `bad-data`: a source met input that it cannot read.
 * - `step-failed`: a step's function threw.
 * - `job-failed`: the job ended without finishing.
 * - `unavailable`: a tool, file or service that is needed is missing or does not answer.
 * - `protocol`: a runner or a service broke Beam's protocol.
 */
export type ErrorCode =
  | "usage"
  | "invalid-pipeline"
  | "unsupported"
  | "coding"
  | "bad-data"
  | "step-failed"
  | "job-failed"
  | "unavailable"
  | "protocol";

// A pipeline's bundle holds its own copy of this class, so the class itself cannot be the test of identity.
const BRAND = Symbol.for("beamline.error");

/** Every error that Beamline raises. The message says which step, what was wrong, and what to do. */
export class BeamlineError extends Error {
  /** The same for every kind of failure; `code` tells them apart. */
  override readonly name = "BeamlineError";
  /** The kind of failure. */
  readonly code: ErrorCode;
  /** The full name of the step at fault, where there is one. */
  readonly step: string | undefined;

  constructor(code: ErrorCode, message: string, details: { step?: string; cause?: unknown } = {}) {
    super(message, "cause" in details ? { cause: details.cause } : undefined);
    this.code = code;
    this.step = details.step;
    Object.defineProperty(this, BRAND, { value: true });
  }

  static override [Symbol.hasInstance](value: unknown): value is BeamlineError {
    return typeof value === "object" && value !== null && BRAND in value;
  }
}

/** The message of anything that can be thrown, including values that refuse to become a string. */
export function messageOf(thrown: unknown): string {
  try {
    if (typeof thrown !== "object" || thrown === null) return String(thrown);
    if ("message" in thrown && typeof thrown.message === "string") return thrown.message || String(thrown);
    return JSON.stringify(thrown);
  } catch {
    return "a value that cannot be printed";
  }
}

/** Names a value's kind for an error message: "a string", "an array of 3", "a Map". */
export function describeKind(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return `an array of ${value.length}`;
  const className = typeof value === "object" ? Object.getPrototypeOf(value)?.constructor?.name : undefined;
  const kind = className && className !== "Object" ? className : typeof value;
  return `${/^[aeio]/i.test(kind) ? "an" : "a"} ${kind}`;
}

/** A mistake in how `step` was declared. `problem` continues the sentence that starts with the step's name. */
export function invalidStep(step: string, problem: string): BeamlineError {
  return new BeamlineError("invalid-pipeline", `Step "${step}" ${problem}`, { step });
}

/** Runs `check`, and puts the name of `step` and `problem` before what it throws, which knows no step. */
export function inStep<T>(step: string, problem: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw invalidStep(step, `${problem} ${messageOf(error)}`);
  }
}
