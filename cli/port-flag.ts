import { Option } from "commander";
import { BeamlineError } from "../sdk/errors.js";

/** The `--port` of a command that listens. */
export function portFlag(byDefault: number): Option {
  return new Option("--port <number>", "the port to listen on; 0 for any").default(byDefault).argParser((text) => {
    if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
    throw new BeamlineError("usage", `--port must be a whole number from 0 to 65535; got "${text}".`);
  });
}
