import { ADDRESS, choice, DURATION, FILE, FILES, type OptionKind, pairs, SWITCH, text, whole } from "./option-kinds.js";
import type { RunnerOptions } from "./runner-options.js";

/** The name of a runner option that users can set. */
export type OptionKey = Exclude<keyof RunnerOptions, "jobServer">;

/** A runner option, as data for the command line and for checking. */
export interface RunnerFlag extends OptionKind {
  readonly key: OptionKey;
  /** Its name on the command line, without dashes in front: `flink-master`. */
  readonly flag: string;
  readonly description: string;
  /** The runners that have it. */
  readonly runners: readonly string[];
  /** A heading to list it under. */
  readonly group: string;
}

const FLINK = ["flink"];
const JAVA = ["flink", "spark"];
const JOB_API = [...JAVA, "prism"];
const DATAFLOW = ["dataflow"];
const REMOTE = [...JOB_API, ...DATAFLOW];
const ALL = ["embedded", ...REMOTE];

const BUCKET_FOLDER = text("gs://...", /^gs:\/\/[a-z\d][\w.-]+(\/[^\r\n]*)?$/, "a folder such as gs://bucket/path");
const WEB_ADDRESS = text("url", /^https?:\/\/[^\s/]+\/?$/, "an address such as https://host");
const FLINK_MASTER = text("host:port", /^(https?:\/\/)?([\w.-]+|\[[\da-f:.]+\]):\d+$/i, "like localhost:8081");
const SPARK_MASTER = text("url", /^(local(\[.+\])?|yarn|\w+:\/\/\S+)$/, "like spark://host:7077 or local[4]");
const IMAGE = text("image", /^\w[\w./:@-]*$/, "an image's name, such as registry.example/worker:1");
const PROJECT = text("id", /^[a-z][a-z\d.:-]*$/, "a project's id, such as my-project");
const REGION = text("region", /^[a-z][a-z\d-]*$/, "a region, such as europe-west1");
const ENVIRONMENT = choice("loopback", "process", "external", "docker");

type Row = readonly [kind: OptionKind, runners: readonly string[], description: string];

const GROUPS = {
  Job: {
    jobName: [text("name"), ALL, "the name that the runner shows"],
    streaming: [SWITCH, ["embedded", "flink", "prism", "dataflow"], "use streaming mode although input is bounded"],
    detach: [SWITCH, REMOTE, "return once the runner has the job, and leave it running"],
    runnerOptions: [pairs(/^[a-z][a-z\d_]*$/, "max_bundle_size=100", true), ALL, "pass an option on to the runner"],
  },
  "Job server": {
    endpoint: [ADDRESS, JOB_API, "a running job server, instead of starting one"],
    tls: [SWITCH, JOB_API, "reach the endpoint over TLS"],
    tlsCa: [FILE, JOB_API, "the authorities to trust for TLS, in PEM"],
    tokenFile: [FILE, JOB_API, "a bearer token for the endpoint (or set BEAMLINE_JOB_TOKEN)"],
    jobServerJar: [FILE, JAVA, "Beam's job server jar, instead of libraries from Maven"],
    jobServerClassPath: [FILES, JAVA, "another jar for the job server"],
    prismBinary: [FILE, ["prism"], "a Prism binary, instead of one built with Go"],
    artifactsDir: [text("folder"), JAVA, "where staged files go; the cluster must see the same path"],
  },
  Workers: {
    environment: [ENVIRONMENT, ALL, "where the runner gets its workers"],
    workerPool: [ADDRESS, JOB_API, "external: the address of `beamline worker-pool`"],
    workerCommand: [text("executable"), JOB_API, "process: what the runner starts"],
    workerImage: [IMAGE, REMOTE, "docker: an image made with `beamline image`"],
    workerHeap: [whole("megabytes", 32), REMOTE, "the most heap for each worker"],
    workerEnv: [pairs(/^[A-Za-z_]\w*$/, "TZ=UTC"), REMOTE, "an environment variable for each worker"],
    preinstalled: [SWITCH, REMOTE, "stage nothing: workers have the output of `beamline build`"],
  },
  "Flink and Spark": {
    flinkMaster: [FLINK_MASTER, FLINK, "the REST address of a Flink cluster"],
    sparkMaster: [SPARK_MASTER, ["spark"], "the master of a Spark cluster"],
    parallelism: [whole("count"), ["embedded", "flink"], "how many copies of each step run"],
    stateBackend: [choice("heap", "rocksdb"), FLINK, "where state is kept"],
    checkpointInterval: [DURATION, FLINK, "time between a streaming job's checkpoints; 0 for none"],
    checkpointStorage: [text("folder"), FLINK, "a folder or URL for checkpoints"],
    fromSavepoint: [text("folder"), FLINK, "resume from a savepoint"],
    savepointManifest: [FILE, FLINK, "the savepoint's manifest, if its folder is not readable here"],
    allowDroppedState: [SWITCH, FLINK, "resume although stateful steps were removed"],
  },
  Dataflow: {
    project: [PROJECT, DATAFLOW, "the Google Cloud project"],
    region: [REGION, DATAFLOW, "the region to run in"],
    stagingLocation: [BUCKET_FOLDER, DATAFLOW, "where the pipeline and its files go"],
    tempLocation: [BUCKET_FOLDER, DATAFLOW, "where temporary files go"],
    numWorkers: [whole("count"), DATAFLOW, "machines to start with"],
    maxWorkers: [whole("count"), DATAFLOW, "the most machines for autoscaling"],
    autoscaling: [choice("throughput", "none"), DATAFLOW, "whether the number of machines may change"],
    machineType: [text("type"), DATAFLOW, "the workers' machine type"],
    diskSize: [whole("gigabytes", 10), DATAFLOW, "each worker's disk"],
    subnetwork: [text("name"), DATAFLOW, "the workers' subnetwork"],
    privateIps: [SWITCH, DATAFLOW, "give workers no public addresses"],
    streamingEngine: [SWITCH, DATAFLOW, "use Streaming Engine, as streaming jobs always do"],
    serviceAccount: [text("email", /^\S+@\S+$/, "an e-mail address"), DATAFLOW, "the account that workers act as"],
    labels: [pairs(/^[a-z][a-z\d_-]{0,62}$/, "team=data"), DATAFLOW, "a label for the job"],
    update: [SWITCH, DATAFLOW, "replace the running job of the same --job-name"],
    dryRun: [SWITCH, DATAFLOW, "print the request, and call nothing"],
    dataflowEndpoint: [WEB_ADDRESS, DATAFLOW, "another address for the Dataflow API"],
    storageEndpoint: [WEB_ADDRESS, DATAFLOW, "another address for the Cloud Storage API"],
  },
} as const satisfies Record<string, Partial<Record<OptionKey, Row>>>;

/** An option's flag. One that is given once for each entry reads better in the singular. */
export function flagOf(key: OptionKey): string {
  const name = key === "runnerOptions" || key === "labels" ? key.slice(0, -1) : key;
  return name.replace(/[A-Z]/g, "-$&").toLowerCase();
}

/** Every runner option, in the order of the help. */
export const RUNNER_FLAGS: readonly RunnerFlag[] = Object.entries(GROUPS).flatMap(([group, rows]) =>
  (Object.entries(rows) as [OptionKey, Row][]).map(([key, [kind, runners, description]]) => {
    return { ...kind, key, flag: flagOf(key), description, runners, group };
  }),
);

/** Turns what the command line gave, by option key, into options for `checkRunnerOptions`. Other keys are ignored. */
export function parseRunnerFlags(given: Readonly<Record<string, unknown>>): RunnerOptions {
  const present = RUNNER_FLAGS.filter(({ key }) => given[key] !== undefined);
  return Object.fromEntries(present.map(({ key, parse }) => [key, parse([given[key]].flat().map(String))]));
}
