import type { Struct } from "../../proto/messages.js";
import { toStruct } from "../../proto/well-known.js";
import { BeamlineError } from "../../sdk/errors.js";

/** Options for a runner and its workers, by their snake_case names. */
export type PipelineOptions = Readonly<Record<string, unknown>>;

/** Options as the Job API takes them, each under `beam:option:NAME:v1`. */
export function encodePipelineOptions(options: PipelineOptions): Struct {
  const entries = Object.entries(options).map(([name, value]) => {
    // Java turns a name into camelCase and back, which only lower-case words survive.
    if (!/^[a-z][a-z\d]*(_[a-z\d]+)*$/.test(name)) {
      throw new BeamlineError("usage", `The runner option "${name}" must be named in lower-case snake_case.`);
    }
    // A Struct's numbers are doubles, which Java would read as 4.0 where it wants 4.
    return [`beam:option:${name}:v1`, Number.isInteger(value) ? String(value) : value];
  });
  return toStruct(Object.fromEntries(entries));
}
