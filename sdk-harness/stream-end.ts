import type { Duplex } from "node:stream";
import { BeamlineError, messageOf } from "../sdk/errors.js";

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
