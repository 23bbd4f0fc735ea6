import type { Duration } from "../../sdk/time.js";
import type { JobServer } from "../launchers/job-server.js";

/**
 * Where a runner gets its workers.
 *
 * - `loopback`: child processes of the submitter, which must stay up.
 * - `process`: the runner starts `workerCommand` on its own machines.
 * - `external`: the runner asks the `beamline worker-pool` at `workerPool`.
 * - `docker`: the runner starts containers of `workerImage`.
 */
export type EnvironmentKind = "loopback" | "process" | "external" | "docker";

/** How to reach a job server that is already running. */
export interface EndpointOptions {
  /** The `host:port` of a Job API. Without it, Beamline starts a job server for this job. */
  readonly endpoint?: string;
  /** Reach the endpoint over TLS. */
  readonly tls?: boolean;
  /** A PEM file of the authorities to trust instead of the system's. Implies `tls`. */
  readonly tlsCa?: string;
  /** A file with a bearer token. `BEAMLINE_JOB_TOKEN` may hold the token instead. */
  readonly tokenFile?: string;
}

/** What a job server that Beamline starts is made of. */
export interface LaunchOptions {
  /** Beam's all-in-one job server jar for Flink or Spark, instead of libraries from Maven. */
  readonly jobServerJar?: string;
  /** More jars for that job server. */
  readonly jobServerClassPath?: readonly string[];
  /** A Prism binary, instead of one built with Go. */
  readonly prismBinary?: string;
  /** Where that job server keeps staged files. A cluster's machines must see the folder under the same path. */
  readonly artifactsDir?: string;
  /** @internal A server that many jobs share. */
  readonly jobServer?: JobServer;
}

/** Where and how workers run. */
export interface WorkerOptions {
  /** The default is `docker` on Dataflow, and otherwise follows from the option below that is given, or is `loopback`. */
  readonly environment?: EnvironmentKind;
  /** `external`: the worker pool's `host:port`, as the runner's machines see it. */
  readonly workerPool?: string;
  /** `process`: one executable on the runner's machines, without arguments. */
  readonly workerCommand?: string;
  /** `docker`: an image made with `beamline image`. */
  readonly workerImage?: string;
  /** The most heap that each worker's Node may use, in megabytes. */
  readonly workerHeap?: number;
  /** Environment variables for each worker. They are stored with the job, so use `secret` for secrets. */
  readonly workerEnv?: Readonly<Record<string, string>>;
  /** The workers have the output of `beamline build` already, so nothing is staged. */
  readonly preinstalled?: boolean;
}

/** Options of Flink and Spark. */
export interface ClusterOptions {
  /** The `host:port` of a Flink cluster's REST API. Without it, jobs run inside the job server. */
  readonly flinkMaster?: string;
  /** A Spark master's URL, such as `spark://host:7077`. */
  readonly sparkMaster?: string;
  /** Flink: how many copies of each step run. On the embedded runner, the most worker threads. */
  readonly parallelism?: number;
  /** Flink: where state is kept between checkpoints. The default is the cluster's. */
  readonly stateBackend?: "heap" | "rocksdb";
  /** Flink: the time between a streaming job's checkpoints. 0 turns them off. */
  readonly checkpointInterval?: Duration;
  /** Flink: a folder or URL for checkpoints that every machine of the cluster can reach. */
  readonly checkpointStorage?: string;
  /** Flink: a savepoint from `beamline jobs stop` to resume from. */
  readonly fromSavepoint?: string;
  /** Flink: the manifest of that savepoint, when this machine cannot read the savepoint's folder. */
  readonly savepointManifest?: string;
  /** Flink: resume although steps with state in the savepoint are gone, and lose that state. */
  readonly allowDroppedState?: boolean;
}

/** Options of Google Cloud Dataflow. */
export interface DataflowOptions {
  /** The Google Cloud project. */
  readonly project?: string;
  /** The region, such as `europe-west1`. */
  readonly region?: string;
  /** A `gs://` folder for the pipeline and its files. */
  readonly stagingLocation?: string;
  /** A `gs://` folder for the service's temporary files. The default lies under `stagingLocation`. */
  readonly tempLocation?: string;
  /** How many machines to start with. */
  readonly numWorkers?: number;
  /** The most machines that autoscaling may use. */
  readonly maxWorkers?: number;
  /** Whether the service changes the number of machines. */
  readonly autoscaling?: "throughput" | "none";
  /** The workers' machine type, such as `n2-standard-4`. */
  readonly machineType?: string;
  /** The size of each worker's disk, in gigabytes. */
  readonly diskSize?: number;
  /** The workers' subnetwork, as `regions/REGION/subnetworks/NAME` or a URL. */
  readonly subnetwork?: string;
  /** Give the workers no public addresses. */
  readonly privateIps?: boolean;
  /** Streaming jobs always use Streaming Engine; `false` is refused for them. */
  readonly streamingEngine?: boolean;
  /** The e-mail address of the account that workers act as. */
  readonly serviceAccount?: string;
  /** Labels for billing and search. */
  readonly labels?: Readonly<Record<string, string>>;
  /** Replace the running job that has the same `jobName`, and take over its state. */
  readonly update?: boolean;
  /** Print the request that would create the job, and call nothing. */
  readonly dryRun?: boolean;
  /** Another address for the Dataflow API, such as a private one. */
  readonly dataflowEndpoint?: string;
  /** Another address for the Cloud Storage API. */
  readonly storageEndpoint?: string;
}

/** How a job is run. Each option is also a flag of `beamline run`: `flinkMaster` is `--flink-master`. */
export interface RunnerOptions extends EndpointOptions, LaunchOptions, WorkerOptions, ClusterOptions, DataflowOptions {
  /** The name that the runner shows. */
  readonly jobName?: string;
  /** Run in the runner's streaming mode although every input is bounded. */
  readonly streaming?: boolean;
  /** Return once the runner has the job, and leave it running. */
  readonly detach?: boolean;
  /** Options passed to the runner as they are, by their snake_case names. They win over those above. */
  readonly runnerOptions?: Readonly<Record<string, string | number | boolean | readonly string[]>>;
}
