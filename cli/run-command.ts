import type { Command } from "commander";
import { parseRunnerFlags, RUNNER_FLAGS } from "../runner-bridge/jobs/runner-flags.js";
import { EMBEDDED, RUNNER_NAMES, type RunnerName } from "../runner-bridge/profiles.js";
import type { RunOptions } from "../runner-bridge/run-options.js";
import type { JobEvent } from "../runner-bridge/runner-job.js";
import { startJob } from "../runner-bridge/start-job.js";
import { metricsTable, timeTable } from "./metrics-table.js";
import { type OwnFlag, type PipelineCall, registerPipelineCommand } from "./pipeline-command.js";
import { showProgress } from "./run-progress.js";

/** What a shell reports for a command that Ctrl-C ended. */
const INTERRUPTED = 130;
const PROFILE_FOLDER = "beamline-profile";

/** The flag that chooses a runner. */
export const RUNNER_FLAG: OwnFlag = {
  key: "runner",
  flag: "runner",
  argument: "name",
  description: `${RUNNER_NAMES.join(", ")} (default: ${EMBEDDED})`,
  group: "Job",
};

const FLAGS: readonly OwnFlag[] = [
  RUNNER_FLAG,
  {
    key: "profile",
    flag: "profile",
    description: `print time per step; save CPU profiles in ${PROFILE_FOLDER}/`,
    group: "Job",
  },
  { key: "verbose", flag: "verbose", description: "show the runner's own messages", group: "Job" },
  ...RUNNER_FLAGS,
];

/** Adds `beamline run`. */
export function registerRunCommand(program: Command): void {
  registerPipelineCommand(program, {
    name: "run",
    description: "run a pipeline; with a file, --help lists the pipeline's options too",
    flags: FLAGS,
    threadsOnly: (peek) => peek(RUNNER_FLAG.flag).every((runner) => runner === EMBEDDED),
    action: runUntilInterrupted,
  });
}

async function runUntilInterrupted(call: PipelineCall): Promise<void> {
  const interruption = new AbortController();
  function interrupt(): void {
    // Child processes end with this one, so the second time there is nothing that has to be waited for.
    if (interruption.signal.aborted) process.exit(INTERRUPTED);
    console.error("Cancelling the job. Interrupt again to leave at once.");
    interruption.abort();
  }
  process.on("SIGINT", interrupt).on("SIGTERM", interrupt);
  try {
    await runPipeline(call, interruption.signal);
  } catch (error) {
    if (!interruption.signal.aborted) throw error;
    console.error("The job was cancelled.");
    process.exitCode = INTERRUPTED;
  }
}

async function runPipeline({ source, options, flags, spellOption }: PipelineCall, signal: AbortSignal): Promise<void> {
  const startedAt = Date.now();
  const runOptions: RunOptions = {
    ...parseRunnerFlags(flags),
    runner: flags.runner?.at(-1) as RunnerName | undefined,
    external: flags.external,
    profile: flags.profile && PROFILE_FOLDER,
    options,
    signal,
    onEvent: (event) => showEvent(event, flags.verbose !== undefined),
  };
  const { job, plan } = await startJob(source, runOptions, { spellOption });
  if (runOptions.detach) {
    console.log(job.id);
    return;
  }
  await job.wait().finally(showProgress(job, plan.profile.label));
  if (runOptions.dryRun) return;

  const metrics = await job.metrics();
  const profile = runOptions.profile && `${timeTable(metrics)}\nCPU profiles are in ${runOptions.profile}/.`;
  const done = `Done on ${plan.profile.label} in ${((Date.now() - startedAt) / 1000).toFixed(1)} s.`;
  console.error([metricsTable(metrics), profile, done].filter(Boolean).join("\n"));
}

/** Errors are not shown as they come: Java runners send whole stack traces, and `wait` gives the cause. */
function showEvent(event: JobEvent, verbose: boolean): void {
  if (event.kind === "state") {
    if (verbose) console.error(`The job is ${event.state}.`);
  } else if (verbose || event.level === "warning") {
    console.error(event.text);
  }
}
