import { BeamlineError, messageOf } from "../../errors.js";
import type { Coder } from "../coder.js";
import { showValue } from "../coding-error.js";

/** Writes and reads one field's values other than null. */
export type FieldCodec<T = unknown> = Pick<Coder<T>, "encode" | "decode">;

// An error learns its path as it passes out through the rows and lists around it, so success pays nothing for paths.
interface FieldFault {
  readonly fieldPath: string;
  /** Continues the sentence that starts with the field's name. */
  readonly problem: string;
}

/** A value that does not fit its field. */
export function wrongField(expected: string, value: unknown): BeamlineError {
  return fieldError(` takes ${expected}; got ${showValue(value)}.`);
}

/** A value that is none of its field's `choices`. */
export function wrongChoice(choices: readonly unknown[], value: unknown): BeamlineError {
  return wrongField(`one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`, value);
}

/** An error about the field at hand. `problem` continues the sentence that starts with the field's name. */
export function fieldError(problem: string, code: BeamlineError["code"] = "coding", fieldPath = ""): BeamlineError {
  const subject = fieldPath === "" ? "A row" : `The row field "${fieldPath.replace(/^\./, "")}"`;
  const error = new BeamlineError(code, `${subject}${problem}`);
  return Object.defineProperty(error, "fault", { value: { fieldPath, problem } satisfies FieldFault });
}

/** Puts `step`, such as `.name` or `[3]`, at the front of the path in an error from further in. */
export function within(step: string, thrown: unknown): BeamlineError {
  const inner = thrown instanceof BeamlineError ? (thrown as BeamlineError & { fault?: FieldFault }) : undefined;
  const { fieldPath, problem } = inner?.fault ?? { fieldPath: "", problem: `: ${messageOf(thrown)}` };
  return fieldError(problem, inner?.code, step + fieldPath);
}

/** Runs `action`, and puts `step` in the path of its error. */
export function inside<T>(step: string, action: () => T): T {
  try {
    return action();
  } catch (thrown) {
    throw within(step, thrown);
  }
}
