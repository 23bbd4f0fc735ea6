import { BeamlineError } from "../sdk/errors.js";
import { describeError } from "../sdk-harness/error-report.js";
import { onProcessEvent } from "./process-events.js";

/** Runs the user's code, and gives what it throws a message that points at the user's own line. */
export async function explaining<T>(what: string, action: () => Promise<T>): Promise<T> {
  let stopListening = (): void => {};
  // With nothing left to wait for, Node would exit with code 0 and no word.
  const abandoned = new Promise<never>((_, reject) => {
    const error = new BeamlineError("invalid-pipeline", `${what}: it waits for a promise that can never settle.`);
    stopListening = onProcessEvent("beforeExit", () => reject(error));
  });
  try {
    return await Promise.race([action(), abandoned]);
  } catch (cause) {
    if (!(cause instanceof BeamlineError)) {
      throw new BeamlineError("invalid-pipeline", `${what}: ${describeError(cause)}`, { cause });
    }
    if (cause.code === "usage") throw cause;
    throw new BeamlineError(cause.code, describeError(cause), { step: cause.step, cause });
  } finally {
    stopListening();
  }
}
