import type { ProcessBundleDescriptor } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";

/** The option that holds the runner's name, where it gives one when it provisions a worker. */
export const RUNNER_OPTION = "beamline_runner";

/** Marks a served step that was not fitted to `runner`, and would give wrong results there. Its value says why. */
export const refusalAnnotation = (runner: string): string => `beamline:refused_on:${runner}:v1`;

/** Fails a stage that has such a step. A service seldom knows its caller's runner, so only a worker can tell. */
export function checkRunnerFit(
  { transforms = {} }: ProcessBundleDescriptor,
  options: Readonly<Record<string, unknown>>,
): void {
  const annotation = refusalAnnotation(String(options[RUNNER_OPTION]));
  for (const { annotations } of Object.values(transforms)) {
    const why = annotations?.[annotation];
    if (why) throw new BeamlineError("unsupported", Buffer.from(why).toString());
  }
}
