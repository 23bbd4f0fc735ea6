import { dirname } from "node:path";
import type { Writable } from "node:stream";
import { listen } from "../../proto/grpc/server.js";
import type { StartWorkerRequest } from "../../proto/messages.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { ProgramLoader } from "../../sdk/graph/program.js";
import type { BootFlags } from "../boot/boot-flags.js";
import { spawnWorker, type WorkerProcess } from "../boot/worker-process.js";
import type { WorkerReport } from "../boot/worker-report.js";
import { startLocalWorker } from "./local-worker.js";

/** A failed bundle, or a worker that died or could not start. */
export interface WorkerFailure {
  readonly kind: "bundle" | "worker";
  /** The cause as a user should read it. */
  readonly report: string;
}

/** What a pool runs, and where it listens. */
export interface WorkerPoolOptions {
  /**
   * `bundle`: a child process for each worker, which reads its assets in place and keeps its console. `loadProgram`:
   * the same, within this process. `command`: a Node program that follows the container contract, for any job.
   */
  readonly workers:
    | { readonly bundle: string }
    | { readonly loadProgram: ProgramLoader }
    | { readonly command: readonly string[] };
  /** Default: the bundle's folder. */
  readonly artifactDirectory?: string;
  /** Default: loopback, since a pool runs the code that it is sent. */
  readonly host?: string;
  readonly port?: number;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** For the `node` that runs a bundle, such as a heap size. */
  readonly nodeOptions?: readonly string[];
  readonly stdout?: Writable;
  readonly stderr?: Writable;
  /** Hears of a failure before the runner does. Default: a dead worker's cause goes to `stderr`. */
  onFailure?(failure: WorkerFailure): void;
}

/** A listening pool. */
export interface WorkerPool {
  /** `HOST:PORT`, for an external environment. */
  readonly endpoint: string;
  /** Stops listening, and waits for every worker to end. It may be called again. */
  stop(): Promise<void>;
}

/** Serves Beam's external worker pool: a runner asks it to start and stop workers. */
export async function startWorkerPool(options: WorkerPoolOptions): Promise<WorkerPool> {
  // Not by id alone: two jobs that share a pool may give their workers the same one.
  const workers = new Set<{ readonly id: string; readonly process: WorkerProcess }>();
  let stopped: Promise<void> | undefined;

  function startWorker(request: StartWorkerRequest): { error?: string } {
    const flags = flagsOf(request);
    if (stopped) return { error: "The worker pool is stopping." };
    if (!flags.id || !(flags.provision_endpoint || flags.control_endpoint)) {
      return { error: "A worker needs an id, and a provision or control endpoint." };
    }
    const worker = { id: flags.id, process: launch(flags, options) };
    workers.add(worker);
    void worker.process.exited.then(() => workers.delete(worker));
    return {};
  }

  async function stopWorker(id: string | undefined): Promise<void> {
    const [worker, namesake] = [...workers].filter((candidate) => candidate.id === id);
    // Between namesakes there is no telling which is meant, but that one ends anyway with its control channel.
    if (!namesake) await worker?.process.stop();
  }

  const server = await listen(
    { BeamFnExternalWorkerPool: { startWorker, stopWorker: ({ workerId }) => stopWorker(workerId).then(() => ({})) } },
    { host: options.host, port: options.port },
  ).catch((cause) => {
    throw new BeamlineError("unavailable", `The worker pool cannot start. ${messageOf(cause)}`, { cause });
  });
  const stopAll = async (): Promise<void> => {
    await Promise.all([...workers].map((worker) => worker.process.stop()));
    await server.close();
  };
  return { endpoint: server.address, stop: () => (stopped ??= stopAll()) };
}

function flagsOf(request: StartWorkerRequest): BootFlags {
  return {
    id: request.workerId ?? "",
    provision_endpoint: request.provisionEndpoint?.url,
    control_endpoint: request.controlEndpoint?.url,
    logging_endpoint: request.loggingEndpoint?.url,
    artifact_endpoint: request.artifactEndpoint?.url,
  };
}

function launch(flags: BootFlags, options: WorkerPoolOptions): WorkerProcess {
  const { workers, artifactDirectory, nodeOptions = [], env, stdout, stderr = process.stderr, onFailure } = options;
  const onReport = ({ kind, report }: WorkerReport): void => {
    // A runner that drops a worker knows why, and its own error is the one to show.
    if (kind !== "disconnected" && onFailure) onFailure({ kind, report });
    else if (kind === "worker" || "command" in workers) stderr.write(`${report}\n`);
  };
  if ("loadProgram" in workers) return startLocalWorker(flags, workers.loadProgram, artifactDirectory, onReport);
  if ("command" in workers) return spawnWorker({ command: workers.command, flags, env, stdout, stderr, onReport });
  return spawnWorker({
    command: [process.execPath, ...nodeOptions, workers.bundle],
    flags: { ...flags, console: "local", artifact_directory: artifactDirectory ?? dirname(workers.bundle) },
    env,
    stdout,
    stderr,
    onReport,
  });
}
