import { type Command, Option } from "commander";
import { jobFailure } from "../runner-bridge/job-api/job-failure.js";
import { readMetrics } from "../runner-bridge/job-metrics.js";
import { findJob, type JobDirectory, type JobSummary, openJobDirectory } from "../runner-bridge/jobs/job-directory.js";
import { type OptionKey, parseRunnerFlags, RUNNER_FLAGS } from "../runner-bridge/jobs/runner-flags.js";
import { RUNNER_NAMES } from "../runner-bridge/profiles.js";
import { isCancellation, isFinalState, type JobEvent, type RunnerJob } from "../runner-bridge/runner-job.js";
import { BeamlineError } from "../sdk/errors.js";
import { columns } from "./columns.js";
import { metricRows } from "./metrics-table.js";

const PLACE_KEYS: readonly OptionKey[] = [
  "flinkMaster",
  "endpoint",
  "tls",
  "tlsCa",
  "tokenFile",
  "project",
  "region",
  "dataflowEndpoint",
];

interface Flags extends Readonly<Record<string, unknown>> {
  readonly json?: boolean;
  readonly follow?: boolean;
  readonly verbose?: boolean;
  readonly wait?: boolean;
  readonly savepointDir?: string;
}

type JobAction = (directory: JobDirectory, job: JobSummary, flags: Flags) => Promise<void>;

/** Adds `beamline jobs` and its subcommands. */
export function registerJobsCommand(program: Command): void {
  const jobs = program
    .command("jobs")
    .description("list, watch and stop the jobs of a cluster, a job server or Dataflow");

  function add(name: string, description: string): Command {
    const command = jobs.command(name).description(description);
    for (const { key, flag, argument, description } of RUNNER_FLAGS) {
      if (!PLACE_KEYS.includes(key)) continue;
      const help = key === "endpoint" ? "a job server" : description;
      command.addOption(
        new Option(`--${flag}${argument ? ` <${argument}>` : ""}`, help).helpGroup("Where the jobs are:"),
      );
    }
    // The other flags tell the runner, but those that `beamline run` was given should work here too.
    return command.addOption(new Option("--runner <name>").choices(RUNNER_NAMES).hideHelp());
  }

  function addForJob(name: string, description: string, action: JobAction): Command {
    return add(name, description)
      .argument("<job>", "the job's id or name")
      .action(async (idOrName: string, flags: Flags) => {
        const directory = await openJobDirectory(parseRunnerFlags(flags));
        await action(directory, await findJob(directory, idOrName), flags);
      });
  }

  const json = ["--json", "print JSON"] as const;
  const noWait = ["--no-wait", "return once the runner has been asked"] as const;
  add("list", "list the jobs that the runner remembers")
    .option(...json)
    .action(list);
  addForJob("status", "print a job's state; for a failed one, also why, and exit with 1", status).option(...json);
  addForJob("logs", "print the runner's messages about a job", logs)
    .option("-f, --follow", "go on until the job ends")
    .option("--verbose", "include the detailed messages, and whole traces");
  addForJob("metrics", "print a job's metrics", metrics).option(...json);
  addForJob("cancel", "stop a job at once, dropping what is in flight", cancel).option(...noWait);
  addForJob("drain", "stop reading, and finish what is in flight (Dataflow)", drain).option(...noWait);
  addForJob("stop", "stop a streaming job at a savepoint, and print where that is (Flink)", stop).option(
    "--savepoint-dir <folder>",
    "a folder or URL that the cluster can write to (default: the cluster's own)",
  );
}

async function list(flags: Flags): Promise<void> {
  const directory = await openJobDirectory(parseRunnerFlags(flags));
  const jobs = await directory.list();
  const rows = jobs.map(({ id, name, state, startTime }) => {
    const started = startTime === undefined ? "" : `${new Date(startTime).toISOString().slice(0, 19)}Z`;
    return [id, name, state, started];
  });
  if (flags.json) printJson(jobs);
  else if (jobs.length === 0) console.error(`There are no jobs on ${directory.label}.`);
  else console.log(columns([["Id", "Name", "State", "Started"], ...rows]));
}

async function status(directory: JobDirectory, job: JobSummary, flags: Flags): Promise<void> {
  if (flags.json) printJson(job);
  else console.log(job.state);
  if (job.state === "failed") await directory.job(job.id).wait();
}

async function logs(directory: JobDirectory, { id }: JobSummary, { follow, verbose }: Flags): Promise<void> {
  function show(event: JobEvent): void {
    if (event.kind === "state") console.error(`The job is ${event.state}.`);
    else if (verbose) console.log(`${event.level}: ${event.text}`);
    else if (event.level === "error") console.log(`error: ${jobFailure([event.text], "").message}`);
    else if (event.level !== "debug") console.log(`${event.level}: ${event.text}`);
  }
  await (follow ? ending(directory.job(id, show)) : directory.messages(id, show));
}

async function metrics(directory: JobDirectory, { id }: JobSummary, flags: Flags): Promise<void> {
  const read = readMetrics(await directory.job(id).monitoringInfos());
  const table = columns(metricRows(read));
  if (flags.json) printJson(read);
  else if (table === "") console.error(`There are no metrics of this job on ${directory.label}, or none yet.`);
  else console.log(table);
}

async function cancel(directory: JobDirectory, { id }: JobSummary, flags: Flags): Promise<void> {
  const job = directory.job(id);
  await job.cancel();
  await showOutcome(job, flags);
}

async function drain(directory: JobDirectory, { id }: JobSummary, flags: Flags): Promise<void> {
  const job = directory.job(id);
  if (!job.drain) {
    throw new BeamlineError(
      "unsupported",
      `Jobs on ${directory.label} cannot be drained: use \`beamline jobs stop\`, which keeps their state.`,
    );
  }
  await job.drain();
  await showOutcome(job, flags);
}

async function stop(directory: JobDirectory, { id, state }: JobSummary, flags: Flags): Promise<void> {
  if (!directory.stop) {
    throw new BeamlineError(
      "unsupported",
      "Savepoints are taken by a Flink cluster: give its --flink-master, or cancel the job.",
    );
  }
  if (isFinalState(state))
    throw new BeamlineError("job-failed", `The job is ${state} already, so it has no state to save.`);
  const { location, manifest } = await directory.stop(id, flags.savepointDir);
  console.log(location);
  const resume = `--from-savepoint ${location}${manifest ? ` --savepoint-manifest ${manifest}` : ""}`;
  console.error(`The job has stopped. Resume it with ${resume}`);
}

async function showOutcome(job: RunnerJob, { wait }: Flags): Promise<void> {
  if (wait) await ending(job);
  console.log(await job.state());
}

/** Waits for a job to end. To someone who only watches, or has asked for it, a cancellation is no failure. */
async function ending(job: RunnerJob): Promise<void> {
  try {
    await job.wait();
  } catch (error) {
    if (!isCancellation(error)) throw error;
  }
}

function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}
