import { BeamlineError, messageOf } from "../sdk/errors.js";
import { UserStacks } from "./user-stack.js";

const OPENING = "--- beamline error ---";
const CLOSING = "--- end of beamline error ---";

/** Causes shown under an error. A chain can be a cycle. */
const MAX_CAUSES = 5;
/** Runners pass an error on in gRPC trailers and logs, which do not take any size. */
const MAX_MESSAGE_LENGTH = 4_000;

/** Marks a report, so that the submitter can find it in whatever a runner wraps it in. */
export function frameError(report: string): string {
  const inert = report.replaceAll(OPENING, "(beamline error)").replaceAll(CLOSING, "(end of beamline error)");
  return `\n${OPENING}\n${inert}\n${CLOSING}\n`;
}

/** The first framed report in a runner's message or log, if there is one. */
export function unframeError(text: string): string | undefined {
  const opening = text.indexOf(OPENING);
  const closing = opening < 0 ? -1 : text.indexOf(CLOSING, opening);
  if (closing < 0) return undefined;
  const framed = text.slice(opening + OPENING.length, closing);
  // A runner written in Go may have quoted the text.
  return (framed.startsWith("\\") ? unquote(framed) : framed).trim();
}

function unquote(quoted: string): string {
  const escapes: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r" };
  const text = quoted.replace(/\\([ntr"\\])/g, (_, letter: string) => escapes[letter] ?? letter);
  return text.startsWith("\\") ? unquote(text) : text;
}

/** Puts a step's name on what it threw, unless that names a step already. */
export function stepFailure(step: string, thrown: unknown): BeamlineError {
  const ours = thrown instanceof BeamlineError;
  if (ours && thrown.message.startsWith('Step "')) return thrown;
  return new BeamlineError(ours ? thrown.code : "step-failed", `Step "${step}" failed: ${headline(thrown)}`, {
    step,
    cause: thrown,
  });
}

/** The message, with the kind of error where that says more than "Error". */
export function headline(thrown: unknown): string {
  const message = messageOf(thrown) ?? "a value that cannot be printed";
  const shown = message.length > MAX_MESSAGE_LENGTH ? `${message.slice(0, MAX_MESSAGE_LENGTH)}...` : message;
  const name = propertyOf(thrown, "name");
  const isTelling = typeof name === "string" && /.Error$/.test(name) && !(thrown instanceof BeamlineError);
  return isTelling && !shown.startsWith(name) ? `${name}: ${shown}` : shown || "(no message)";
}

/** An error as a user should read it: the message, the user's own stack lines, then the same for each cause. */
export function describeError(thrown: unknown, stacks = new UserStacks()): string {
  const lines = [thrown instanceof BeamlineError ? thrown.message : headline(thrown), ...stacks.linesOf(thrown)];
  let cause = propertyOf(thrown, "cause");
  for (let depth = 0; cause !== undefined && depth < MAX_CAUSES; depth++) {
    const text = lines.join("\n");
    if (!text.includes(headline(cause))) lines.push(`Caused by: ${headline(cause)}`);
    lines.push(...stacks.linesOf(cause).filter((line) => !text.includes(line)));
    cause = propertyOf(cause, "cause");
  }
  return lines.join("\n");
}

function propertyOf(thrown: unknown, name: string): unknown {
  try {
    return (thrown as Record<string, unknown> | null | undefined)?.[name];
  } catch {
    return undefined;
  }
}
