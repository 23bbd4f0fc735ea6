import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Child, startChild } from "./child-process.js";
import { freePort } from "./free-port.js";
import { startJava } from "./java.js";
import { type MavenDependency, mavenClassPath } from "./maven.js";
import { installPrism } from "./prism.js";
import { type LaunchProgress, report } from "./progress.js";
import { requireTool } from "./tools.js";
import { minorVersion, resolveVersions, type Versions } from "./versions.js";

/** A job server needs about 5 s; this allows for a machine that is very busy. */
const START_TIMEOUT_MS = 180_000;
/** Prism holds a whole job in memory, and some pipelines make it grow until the machine has none left. */
const PRISM_MEMORY_LIMIT_MB = 6_144;
const REMEMBERED_CLUSTERS = 100;

/** The runners whose job server Beamline can start. */
export type LaunchableRunner = "flink" | "spark" | "prism";

/** How to start a job server. Everything is optional. */
export interface JobServerOptions extends LaunchProgress {
  /** Beam's all-in-one job server jar, used instead of anything from Maven. */
  readonly jar?: string;
  /** A Prism binary, used instead of building one. */
  readonly binary?: string;
  /** More jars for a Java job server, such as Kafka's for Java's Kafka transforms. */
  readonly classPath?: readonly string[];
  /** The cluster that runs the jobs: Flink's REST `host:port` or Spark's master URL. By default, the server itself. */
  readonly master?: string;
  /** Entries for Flink's `config.yaml`. */
  readonly flinkConfiguration?: Readonly<Record<string, string>>;
  /** Where staged files are kept, and outlive the server. A cluster's machines must see the same path. */
  readonly artifactsDirectory?: string;
  readonly jvmOptions?: readonly string[];
  /** The cap on Prism's memory. */
  readonly memoryLimitMb?: number;

  /** Receives each line of the server's log. */
  readonly onLine?: (line: string) => void;
}

/** A job server of ours. It ends with this process at the latest. */
export interface JobServer extends Pick<Child, "pid" | "exited" | "logTail"> {
  /** The `host:port` of its Job API. */
  readonly endpoint: string;
  /** The REST addresses of the latest clusters that Flink has started inside the server, one for each job. */
  innerClusters(): readonly string[];
  /** Ends the server, with any job that runs inside it, and removes its files. */
  stop(): Promise<void>;
}

/** Fetches a runner's job server if need be, starts it, and waits until it takes jobs. */
export async function startJobServer(runner: LaunchableRunner, options: JobServerOptions = {}): Promise<JobServer> {
  const clusters: string[] = [];
  function onLine(line: string): void {
    const address = /Rest endpoint listening at (\S+:\d+)/.exec(line)?.[1];
    if (address !== undefined && clusters.push(address) > REMEMBERED_CLUSTERS) clusters.shift();
    options.onLine?.(line);
  }
  const watched = { ...options, onLine };
  const { child, ready } = runner === "prism" ? await startPrism(watched) : await startJavaServer(runner, watched);
  const [, port] = await child.waitForLine(ready, START_TIMEOUT_MS);
  report(
    options,
    `Started ${titleOf(runner)} on port ${port}. Beam's servers listen on every network interface and run the code ` +
      "that they are sent, so use a firewall on a network that you do not trust.",
  );
  const { pid, exited, logTail } = child;
  // All that it owns is its group and its scratch folder, so an orderly shutdown would only take time.
  return {
    endpoint: `localhost:${port}`,
    pid,
    exited,
    logTail,
    innerClusters: () => [...clusters],
    stop: () => child.stop(0),
  };
}

/** The libraries that make up a Java job server. Flink's also hold a whole Flink cluster. */
export function jobServerDependencies(runner: "flink" | "spark", versions: Versions): MavenDependency[] {
  const { beam, flink, spark, slf4j } = versions;
  if (runner === "spark") {
    const parts = ["core", "streaming", "sql"].map((part) => `org.apache.spark:spark-${part}_2.12:${spark}`);
    return [`org.apache.beam:beam-runners-spark-3:${beam}`, ...parts];
  }
  return [
    `org.apache.beam:beam-runners-flink-${minorVersion(flink)}:${beam}`,
    `org.apache.flink:flink-statebackend-rocksdb:${flink}`,
    `org.slf4j:slf4j-simple:${slf4j}`,
  ];
}

/** Writes Flink's `config.yaml` into a folder. */
export function writeFlinkConfiguration(folder: string, entries: Readonly<Record<string, string>>): void {
  const lines = Object.entries(entries).map(([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value)}\n`);
  writeFileSync(join(folder, "config.yaml"), lines.join(""));
}

/** Keeps Flink's own ports, unlike Beam's, off the network. */
export const FLINK_ON_LOOPBACK: Readonly<Record<string, string>> = {
  "jobmanager.bind-host": "localhost",
  "taskmanager.bind-host": "localhost",
  "taskmanager.host": "localhost",
  "rest.bind-address": "localhost",
};

interface Starting {
  readonly child: Child;
  /** Matches the line that says it is up, and captures the port. */
  readonly ready: RegExp;
}

function titleOf(runner: LaunchableRunner): string {
  return { flink: "the Flink job server", spark: "the Spark job server", prism: "Prism" }[runner];
}

async function startJavaServer(runner: "flink" | "spark", options: JobServerOptions): Promise<Starting> {
  const { jar, master, onProgress, onLine, signal } = options;
  const name = titleOf(runner);
  requireTool("java", `to start ${name}`, "give the --endpoint of a running one");
  const dependencies = jobServerDependencies(runner, resolveVersions());
  const alternative = "give --job-server-jar or --endpoint";
  const jars = jar ? [jar] : await mavenClassPath({ name, dependencies, alternative, onProgress, signal });

  function runnerArguments(scratch: string): string[] {
    if (runner === "spark") return [`--spark-master-url=${master ?? `local[${availableParallelism()}]`}`];
    const inner = {
      ...FLINK_ON_LOOPBACK,
      // Without a folder, checkpoints are kept in memory and fail at 5 MB.
      "state.checkpoints.dir": pathToFileURL(join(scratch, "checkpoints")).href,
      "state.savepoints.dir": pathToFileURL(join(scratch, "savepoints")).href,
      "metrics.fetcher.update-interval": "250",
    };
    writeFlinkConfiguration(scratch, { ...(master === undefined && inner), ...options.flinkConfiguration });
    return [`--flink-master=${master ?? "[local]"}`, `--flink-conf-dir=${scratch}`];
  }

  const { artifactsDirectory } = options;
  const sparkOptions = ["-Dspark.ui.enabled=false", "-Dlog4j2.level=INFO"];
  const child = startJava({
    name: name.replace("the", "The"),
    classPath: [...jars, ...(options.classPath ?? [])],
    mainClass: `org.apache.beam.runners.${runner}.${runner === "flink" ? "Flink" : "Spark"}JobServerDriver`,
    jvmOptions: [...(runner === "spark" ? sparkOptions : []), ...(options.jvmOptions ?? [])],
    args: (scratch) => [
      "--job-port=0",
      "--artifact-port=0",
      "--expansion-port=-1",
      `--artifacts-dir=${artifactsDirectory ?? join(scratch, "artifacts")}`,
      ...runnerArguments(scratch),
    ],
    onLine,
    signal,
  });
  return { child, ready: /JobService started on \S+:(\d+)/ };
}

async function startPrism(options: JobServerOptions): Promise<Starting> {
  const { memoryLimitMb = PRISM_MEMORY_LIMIT_MB, onLine, signal } = options;
  const command = options.binary ?? (await installPrism(resolveVersions().prism, options));
  const child = startChild({
    name: "Prism",
    command,
    args: [`--job_port=${await freePort()}`, "--serve_http=false", "--log_kind=text"],
    // Go lets garbage double the heap unless it knows of the cap.
    env: { GOMEMLIMIT: `${Math.floor(memoryLimitMb * 0.75)}MiB` },
    memoryLimitMb,
    onLine,
    signal,
  });
  return { child, ready: /Serving JobManagement.*endpoint=\S*:(\d+)/ };
}
