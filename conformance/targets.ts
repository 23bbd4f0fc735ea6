import { startJobServer } from "../runner-bridge/launchers/job-server.js";
import type { SuiteOptions } from "./suite.js";

/** The columns of the feature table: each runner that can be started here, and Flink in both of its modes. */
export const TARGETS = {
  embedded: { run: {} },
  "flink-batch": { run: { runner: "flink" } },
  "flink-streaming": { run: { runner: "flink", streaming: true } },
  spark: { run: { runner: "spark" } },
  prism: { run: { runner: "prism" } },
} as const satisfies Record<string, SuiteOptions>;

/** The name of one of {@link TARGETS}. */
export type TargetName = keyof typeof TARGETS;

/** The targets that `name` stands for: itself, both modes for `flink`, or every one for `all`. */
function targetsCalled(name: string): TargetName[] {
  const names = Object.keys(TARGETS) as TargetName[];
  return names.filter((target) => name === "all" || target === name || target.startsWith(`${name}-`));
}

/** The targets that a script's `--runner` lists. A name that is not one ends the script, so that none is left out unseen. */
export function targetsOrExit(list: string): TargetName[] {
  const named = list.split(",").map(targetsCalled);
  if (named.every(({ length }) => length > 0)) return named.flat();
  console.error(`--runner is all, flink, or any of ${Object.keys(TARGETS).join(", ")}, with commas between them.`);
  process.exit(2);
}

/** Runs `action` with the target's options, and with one job server for all its jobs unless they name an endpoint. */
export async function withJobServer<T>(
  options: SuiteOptions,
  action: (options: SuiteOptions) => Promise<T>,
): Promise<T> {
  const { runner, endpoint } = options.run;
  if (endpoint !== undefined || (runner !== "flink" && runner !== "spark" && runner !== "prism"))
    return action(options);
  const jobServer = await startJobServer(runner);
  try {
    return await action({ ...options, run: { ...options.run, jobServer } });
  } finally {
    await jobServer.stop();
  }
}
