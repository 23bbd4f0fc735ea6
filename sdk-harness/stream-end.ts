import type { Duplex } from "node:stream";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import { endsWithin } from "./time-limit.js";

/** Calls `ended` once, when the runner ends or breaks one of its channels, with an error that says so. */
export function onStreamEnd(stream: Duplex, channel: string, ended: (cause: BeamlineError) => void): void {
  let hasEnded = false;
  const end = (error?: unknown): void => {
    if (hasEnded) return;
    hasEnded = true;
    const how = error === undefined ? "was closed" : `broke (${messageOf(error)})`;
    ended(new BeamlineError("protocol", `The ${channel} channel to the runner ${how}.`));
  };
  stream.on("error", end);
  stream.on("end", () => end());
  stream.on("close", () => end());
}

/**
 * Ends the worker's side of a stream, and resolves to whether the runner ended its own within `waitMs`. Only that shows
 * that the last messages have left: gRPC counts one as written while it is still in this process.
 */
export function endStream(stream: Duplex, waitMs: number): Promise<boolean> {
  if (stream.writable) stream.end();
  if (!stream.readable) return Promise.resolve(true);
  return endsWithin(waitMs, new Promise((resolve) => onStreamEnd(stream, "", resolve)));
}
