import { execFileSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { pythonPeer } from "../conformance/peers/python.js";
import { cacheDirectory } from "../runner-bridge/cache-directory.js";
import { requireTool } from "../runner-bridge/launchers/tools.js";
import { javaSdkClassPath } from "./peers/java-peer.js";
import type { Contender } from "./workloads.js";

/** One job, as each SDK's program is told of it. */
export interface JobRequest {
  readonly program: string;
  readonly streaming: boolean;
  /** The Flink job server. */
  readonly endpoint: string;
  /** `input`, `output`, `size` and `keys`. */
  readonly flags: Readonly<Record<string, string | number>>;
}

/** Gives the command line that runs a job. */
export type CommandFor = (job: JobRequest) => string[];

/** Where a contender is set up. */
export interface Workspace {
  readonly scratch: string;
  /** The command line of `beamline`. */
  readonly cli: readonly string[];
}

/** Keeps a peer's worker between a job's stages, as anyone who tunes a job on Flink does. */
const WORKER_CACHE_MS = 60_000;

const own = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const flagsOf = (flags: Readonly<Record<string, unknown>>): string[] =>
  Object.entries(flags).map(([name, value]) => `--${name}=${value}`);

const jobFlags = ({ program, flags }: JobRequest): string[] => flagsOf({ workload: program, ...flags });

/** Fetches and compiles what a contender needs. */
export async function setUp(contender: Contender, workspace: Workspace): Promise<CommandFor> {
  const { scratch, cli } = workspace;
  switch (contender) {
    case "flink":
      return (job) => onFlink(cli, job);
    case "flink-schema":
      return (job) => onFlink(cli, { ...job, program: `${job.program}-schema` });
    case "embedded":
      return (job) => beamline(cli, job);
    case "java":
      return java(scratch);
    case "go":
      return go();
    case "python":
      return python();
    case "loop":
      return loop(scratch);
  }
}

/** The `beamline run` of a job, on the embedded runner unless flags are added. */
export function beamline(cli: readonly string[], job: JobRequest): string[] {
  const pipeline = own(`pipelines/${/^[a-z]+/.exec(job.program)}.ts`);
  return [...cli, "run", pipeline, ...jobFlags(job), ...(job.streaming ? ["--unbounded"] : [])];
}

function onFlink(cli: readonly string[], job: JobRequest): string[] {
  return [...beamline(cli, job), ...flagsOf({ runner: "flink", endpoint: job.endpoint, parallelism: 1 })];
}

async function java(scratch: string): Promise<CommandFor> {
  const classPath = [scratch, ...(await javaSdkClassPath())].join(delimiter);
  const source = own("peers/java/Peer.java");
  const javac = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "javac") : "javac";
  execFileSync(javac, ["-proc:none", "-nowarn", "-cp", classPath, "-d", scratch, source], { stdio: ["ignore", 2, 2] });
  const opens = ["java.lang", "java.util", "java.util.concurrent", "java.util.concurrent.atomic", "java.nio"];
  const jvm = [...opens.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`), "-XX:+UseParallelGC"];
  return (job) => [
    requireTool("java", "to run the Java peer"),
    ...[...jvm, "-cp", classPath, "Peer"],
    ...jobFlags(job),
    ...flagsOf({
      runner: "PortableRunner",
      jobEndpoint: job.endpoint,
      defaultEnvironmentType: "LOOPBACK",
      environmentCacheMillis: WORKER_CACHE_MS,
      streaming: job.streaming,
      // A loopback worker has its class path already.
      filesToStage: source,
    }),
  ];
}

function go(): CommandFor {
  const binary = join(cacheDirectory("bench"), "go-peer");
  const tool = requireTool("go", "to build the Go peer");
  execFileSync(tool, ["build", "-o", binary, "."], { cwd: own("peers/go"), stdio: ["ignore", 2, 2] });
  return (job) => [
    binary,
    ...jobFlags(job),
    ...flagsOf({
      endpoint: job.endpoint,
      environment_type: "LOOPBACK",
      parallelism: 1,
      streaming: job.streaming,
      // Otherwise it would compile itself again and stage the result, which a loopback worker never reads.
      worker_binary: own("peers/go/go.mod"),
    }),
  ];
}

function python(): CommandFor {
  const peer = pythonPeer();
  return (job) => [
    peer.python,
    own("peers/python/peer.py"),
    ...jobFlags(job),
    ...flagsOf({
      runner: "PortableRunner",
      job_endpoint: job.endpoint,
      environment_type: "LOOPBACK",
      environment_cache_millis: WORKER_CACHE_MS,
      parallelism: 1,
    }),
    // Its own query 11 is refused without this.
    "--allow_unsafe_triggers",
    ...(job.streaming ? ["--streaming"] : []),
  ];
}

async function loop(scratch: string): Promise<CommandFor> {
  const outfile = join(scratch, "loop.mjs");
  await build({ entryPoints: [own("peers/loop.ts")], outfile, bundle: true, platform: "node", format: "esm" });
  return (job) => [process.execPath, outfile, ...jobFlags(job)];
}
