import { format } from "node:util";
import type { LogChannel } from "./log-channel.js";

/** The console's other functions, such as `table` and `trace`, write through these. */
const SEVERITIES = { debug: "DEBUG", log: "INFO", info: "INFO", warn: "WARN", error: "ERROR" } as const;

/** Sends the console's output to the runner's log, until the returned function is called. */
export function captureConsole(channel: LogChannel): () => void {
  const methods = Object.keys(SEVERITIES) as (keyof typeof SEVERITIES)[];
  const originals = Object.fromEntries(methods.map((method) => [method, console[method]]));
  for (const method of methods) {
    console[method] = (...values: unknown[]): void => channel.log(SEVERITIES[method], format(...values));
  }
  return () => Object.assign(console, originals);
}
