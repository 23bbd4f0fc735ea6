import { CommanderError } from "commander";
import { BeamlineError } from "../sdk/errors.js";

const FAILED = 1;
const WRONG_CALL = 2;
/** What a shell reports for a command whose reader has gone. */
const BROKEN_PIPE = 141;

/** Ends the process when its results have nowhere to go. After `| head`, that needs no word. */
export function exitOnLostOutput(): void {
  process.stdout.on("error", (error: NodeJS.ErrnoException) =>
    process.exit(error.code === "EPIPE" ? BROKEN_PIPE : report(error)),
  );
}

/**
 * Ends the process once its output is written: 0 done, 1 failed, 2 wrong call. It does not wait for the event loop to
 * empty, since the user's module was loaded here and may have left a timer or a socket open.
 */
export async function exitWith(error: unknown): Promise<never> {
  const code = error === undefined ? process.exitCode : report(error);
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  return process.exit(code);
}

function report(error: unknown): number {
  // Commander has printed its own message, or the help that was asked for.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_CALL;
  // The system's own message names the call, the path and the cause, such as a folder that cannot be written.
  if (error instanceof Error && "syscall" in error) {
    console.error(error.message);
    return FAILED;
  }
  if (!(error instanceof BeamlineError)) {
    console.error("Beamline has met a fault of its own:", error);
    return FAILED;
  }
  console.error(error.message);
  return error.code === "usage" ? WRONG_CALL : FAILED;
}
