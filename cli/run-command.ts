import { basename } from "node:path";
import type { Command } from "commander";
import { stopBundler } from "../runner-bridge/bundling/bundle.js";
import { readMetrics } from "../runner-bridge/job-metrics.js";
import { parseRunnerFlags, RUNNER_FLAGS } from "../runner-bridge/jobs/runner-flags.js";
import { EMBEDDED, RUNNER_NAMES } from "../runner-bridge/profiles.js";
import { type RunOptions, runnerCalled } from "../runner-bridge/run-options.js";
import { cancellation, isCancellation, type JobEvent } from "../runner-bridge/runner-job.js";
import { startJob } from "../runner-bridge/start-job.js";
import { columns } from "./columns.js";
import { metricRows, timeRows } from "./metrics-table.js";
import { type OwnFlag, type PipelineCall, registerPipelineCommand } from "./pipeline-command.js";
import { showProgress } from "./run-progress.js";
import { writeOutput } from "./write-output.js";

/** What a shell reports for a command that Ctrl-C ended. */
const INTERRUPTED = 130;
/** For the report: a stream may warn for ever. */
const MAX_WARNINGS = 100;
const PROFILE_FOLDER = "beamline-profile";

const RUNNER_FLAG: OwnFlag = {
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
  {
    key: "report",
    flag: "report",
    argument: "file.html",
    description: "write a page with the graph, counts, times and errors",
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
    const { aborted, reason } = interruption.signal;
    // Any other error means that the job did not stop as asked, and may still be running.
    const isAsked = isCancellation(error) || error === reason || (error as Error).cause === reason;
    if (!aborted || !isAsked) throw error;
    console.error(cancellation().message);
    process.exitCode = INTERRUPTED;
  }
}

async function runPipeline(
  { file, source, options, flags, spellOption }: PipelineCall,
  signal: AbortSignal,
): Promise<void> {
  const startedAt = Date.now();
  const warnings = new Set<string>();
  const runOptions: RunOptions = {
    ...parseRunnerFlags(flags),
    runner: runnerCalled(flags.runner?.at(-1)),
    external: flags.external,
    profile: flags.profile && PROFILE_FOLDER,
    options,
    signal,
    onEvent(event) {
      if (event.kind === "message" && event.level === "warning" && warnings.size < MAX_WARNINGS)
        warnings.add(event.text);
      showEvent(event, flags.verbose !== undefined);
    },
  };
  const { job, plan } = await startJob(source, runOptions, { spellOption });
  if (runOptions.detach) {
    console.log(job.id);
    return;
  }
  await stopBundler();
  const failure = await job
    .wait()
    .finally(showProgress(job, plan.profile.label))
    .catch((error: Error) => error);
  const seconds = ((Date.now() - startedAt) / 1000).toFixed(1);
  const outcome = `${failure ? "Stopped" : "Done"} on ${plan.profile.label} in ${seconds} s.`;

  const report = flags.report?.at(-1);
  if (report !== undefined) {
    const { reportPage } = await import("./run-report.js");
    // A runner that is lost has no metrics to give, and the failure says so already.
    const metrics = await job.metrics().catch((error) => (failure ? readMetrics([]) : Promise.reject(error)));
    const summary = { title: basename(file), outcome, error: failure?.message, warnings: [...warnings], metrics };
    writeOutput(report, await reportPage({ ...plan, ...summary }));
  }
  if (failure) throw failure;
  if (runOptions.dryRun) return;

  const metrics = await job.metrics();
  const profile = runOptions.profile && `${columns(timeRows(metrics))}\nCPU profiles are in ${runOptions.profile}/.`;
  console.error([columns(metricRows(metrics)), profile, outcome].filter(Boolean).join("\n"));
}

/** Errors are not shown as they come: Java runners send whole stack traces, and `wait` gives the cause. */
function showEvent(event: JobEvent, verbose: boolean): void {
  if (event.kind === "state") {
    if (verbose) console.error(`The job is ${event.state}.`);
  } else if (verbose || event.level === "warning") {
    console.error(event.text);
  }
}
