import { inspect } from "node:util";
import { BeamlineError } from "../../sdk/errors.js";
import { flagOf, type OptionKey, RUNNER_FLAGS } from "./runner-flags.js";
import type { EnvironmentKind, RunnerOptions } from "./runner-options.js";

/** Runner options that have been checked, each alone and all together. */
export interface RunnerSettings extends RunnerOptions {
  readonly environment: EnvironmentKind;
}

/** The option that says where each kind of environment finds its workers. */
const ENVIRONMENT_OPTIONS = [
  ["external", "workerPool"],
  ["process", "workerCommand"],
  ["docker", "workerImage"],
] as const;

const LAUNCH_OPTIONS = ["jobServerJar", "jobServerClassPath", "prismBinary", "artifactsDir", "sparkMaster"] as const;

/** Checks each option's value, and that the runner has the option. Keys that are no runner options are left out. */
export function checkOptionValues(runner: string, options: RunnerOptions): RunnerOptions {
  const given = RUNNER_FLAGS.filter(({ key }) => options[key] !== undefined);
  for (const { key, flag, accepts, expected, runners } of given) {
    const value = options[key];
    if (!accepts(value)) refuse(`--${flag} must be ${expected}; got ${inspect(value, { breakLength: Infinity })}.`);
    if (value !== false && !runners.includes(runner)) {
      const others = new Intl.ListFormat("en", { type: "disjunction" }).format(runners);
      refuse(`--${flag} does nothing on the ${runner} runner: leave it out, or use --runner ${others}.`);
    }
  }
  return Object.fromEntries(given.map(({ key }) => [key, options[key]]));
}

/** Checks the options of a job, and settles its environment. Errors name options by their flags. */
export function checkRunnerOptions(runner: string, options: RunnerOptions): RunnerSettings {
  const checked = checkOptionValues(runner, options);
  const implied = ENVIRONMENT_OPTIONS.find(([, key]) => checked[key] !== undefined)?.[0];
  const environment = checked.environment ?? implied ?? (runner === "dataflow" ? "docker" : "loopback");
  const settings = { ...checked, environment, ...(options.jobServer && { jobServer: options.jobServer }) };
  checkEnvironment(runner, settings);
  checkJobServer(settings);
  if (runner === "dataflow") checkDataflow(settings);
  else if (settings.detach) checkDetach(settings);
  needs(settings, ["savepointManifest", "allowDroppedState"], "fromSavepoint");
  return settings;
}

/** Whether the job runs on this machine: embedded, or inside a job server that Beamline starts. */
export function runsHere({ endpoint, flinkMaster, sparkMaster = "local" }: RunnerOptions): boolean {
  return (endpoint ?? flinkMaster) === undefined && sparkMaster.startsWith("local");
}

function checkEnvironment(runner: string, settings: RunnerSettings): void {
  const { environment } = settings;
  if (runner === "embedded" && environment !== "loopback") {
    refuse(`The embedded runner has no ${environment} environment: leave out --environment, or choose a --runner.`);
  }
  if (runner === "dataflow" && environment !== "docker") {
    refuse("Dataflow runs workers only in containers: leave out --environment, and give --worker-image.");
  }
  for (const [kind, key] of ENVIRONMENT_OPTIONS) {
    if (kind !== environment && settings[key] !== undefined) {
      refuse(`--${flagOf(key)} is for --environment ${kind}, but the environment is ${environment}.`);
    }
  }
  if (environment === "external" && settings.workerPool === undefined) {
    refuse("--environment external needs --worker-pool HOST:PORT, where `beamline worker-pool` is listening.");
  }
  if (environment === "docker" && settings.workerImage === undefined) {
    refuse("Workers in containers need --worker-image: write its build context with `beamline image`.");
  }
  if (environment === "loopback" && settings.preinstalled) {
    refuse("--preinstalled needs workers that have the code: use --environment process, external or docker.");
  }
}

function checkJobServer(settings: RunnerSettings): void {
  needs(settings, ["tls", "tlsCa", "tokenFile"], "endpoint");
  const launching = LAUNCH_OPTIONS.find((key) => settings[key] !== undefined);
  if (settings.endpoint !== undefined && launching !== undefined) {
    refuse(`--${flagOf(launching)} is for a job server that Beamline starts, so it cannot go with --endpoint.`);
  }
}

function checkDetach({
  environment,
  endpoint,
  jobServer,
  flinkMaster,
  artifactsDir,
  preinstalled,
}: RunnerSettings): void {
  if (environment === "loopback") {
    refuse("--detach would end the job's loopback workers: use --environment process, external or docker.");
  }
  if (endpoint !== undefined || jobServer !== undefined) return;
  if (flinkMaster === undefined) {
    refuse("--detach would end the job server that runs the job: give --endpoint, or on Flink --flink-master.");
  }
  if (artifactsDir === undefined && !preinstalled) {
    refuse("--detach needs the job's code to outlive this command: give --artifacts-dir, or use --preinstalled.");
  }
}

function checkDataflow(settings: RunnerSettings): void {
  const missing = (["project", "region", "stagingLocation"] as const).filter((key) => settings[key] === undefined);
  if (missing.length > 0) {
    refuse(`Dataflow needs ${new Intl.ListFormat("en").format(missing.map((key) => `--${flagOf(key)}`))}.`);
  }
  const { jobName, numWorkers = 0, maxWorkers = Infinity } = settings;
  if (jobName !== undefined && !/^[a-z]([-a-z\d]{0,1022}[a-z\d])?$/.test(jobName)) {
    refuse(`A Dataflow --job-name is lower-case letters, digits and hyphens, from a letter on; got "${jobName}".`);
  }
  if (numWorkers > maxWorkers) refuse(`--num-workers (${numWorkers}) is more than --max-workers (${maxWorkers}).`);
  needs(settings, ["update"], "jobName");
}

function needs(settings: RunnerSettings, dependants: readonly OptionKey[], required: OptionKey): void {
  const dependant = dependants.find((key) => settings[key]);
  if (dependant && settings[required] === undefined) refuse(`--${flagOf(dependant)} needs --${flagOf(required)}.`);
}

function refuse(message: string): never {
  throw new BeamlineError("usage", message);
}
