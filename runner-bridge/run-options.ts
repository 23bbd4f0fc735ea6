import { BeamlineError } from "../sdk/errors.js";
import { RUNNER_FLAGS } from "./jobs/runner-flags.js";
import type { RunnerOptions } from "./jobs/runner-options.js";
import { checkRunnerOptions, type RunnerSettings } from "./jobs/runner-settings.js";
import { EMBEDDED, RUNNER_NAMES, type RunnerName, type RunnerProfile } from "./profiles.js";
import type { JobListener } from "./runner-job.js";

/** How to run a pipeline. */
export interface RunOptions extends RunnerOptions {
  /** Default `"embedded"`. */
  readonly runner?: RunnerName;
  /** The values of the pipeline's own options. */
  readonly options?: Readonly<Record<string, unknown>>;
  /** Packages to leave out of the bundle, such as native add-ons. */
  readonly external?: readonly string[];
  /** A folder in which each worker saves a CPU profile. */
  readonly profile?: string;
  /** Called with each change of the job's state, and each message from its runner. */
  readonly onEvent?: JobListener;
  /** Receives lines meant for the user, such as what is being downloaded. The default writes to standard error. */
  readonly onProgress?: (line: string) => void;
  /** Cancels the job, or its start. */
  readonly signal?: AbortSignal;
  /** @internal Seeds the embedded runner's random bundle boundaries, splits, checkpoints and retries. */
  readonly chaos?: number;
  /** @internal Overrides the runner's profile, to see whether a gap in it is still there. */
  readonly assume?: Partial<RunnerProfile>;
}

const OWN_KEYS = [
  "runner",
  "options",
  "external",
  "profile",
  "onEvent",
  "onProgress",
  "signal",
  "chaos",
  "assume",
  "jobServer",
];

/** Checks a runner's name. */
export function runnerCalled(name: string = EMBEDDED): RunnerName {
  const runner = RUNNER_NAMES.find((known) => known === name);
  if (runner) return runner;
  throw new BeamlineError("usage", `There is no runner "${name}": choose one of ${RUNNER_NAMES.join(", ")}.`);
}

/** Checks all of `options` that can be checked without the pipeline. */
export function checkRunOptions(options: RunOptions): { runner: RunnerName; settings: RunnerSettings } {
  const runner = runnerCalled(options.runner);
  const known: readonly string[] = [...OWN_KEYS, ...RUNNER_FLAGS.map(({ key }) => key)];
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined) {
    throw new BeamlineError(
      "usage",
      `There is no run option "${unknown}". A pipeline's own go under options: { ... }.`,
    );
  }
  return { runner, settings: checkRunnerOptions(runner, options) };
}
