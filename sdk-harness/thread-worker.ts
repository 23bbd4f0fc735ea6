import { isMainThread, type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { ProgramLoader } from "../sdk/graph/program.js";
import { describeError } from "./error-report.js";
import { runHarness } from "./harness.js";
import { type Parcel, pack, unpack } from "./thread-parcel.js";
import { batching, createRelay, type FromWorker, type ToWorker } from "./thread-relay.js";

/** What the embedded runner tells each of its workers as it starts. */
export interface ThreadSettings {
  readonly options: Readonly<Record<string, unknown>>;
  readonly artifactDirectory: string | undefined;
  readonly runnerCapabilities: readonly string[];
}

/** The `workerData` of a thread that is to run the harness. */
export interface ThreadData {
  readonly beamlineThread: ThreadSettings;
}

/** What a thread posts: Fn API messages, that it is listening, or that it has stopped and perhaps why. */
export type ThreadReport =
  Parcel<FromWorker> | { readonly ready: true } | { readonly stopped: true; readonly error?: string };

/** Whether the embedded runner started this thread. A thread of the user's own may load the bundle too. */
export function isHarnessThread(): boolean {
  return !isMainThread && (workerData as Partial<ThreadData> | undefined)?.beamlineThread !== undefined;
}

/** The buffers of large outputs, which the harness is done with, and which can therefore change threads without a copy. */
function movable(messages: readonly FromWorker[]): ArrayBuffer[] {
  const chunks = messages.flatMap(({ data }) => data?.data ?? []);
  // Smaller ones may lie in Node's shared pool.
  const large = chunks.flatMap(({ data }) =>
    data && data.length > Buffer.poolSize ? [data.buffer as ArrayBuffer] : [],
  );
  return [...new Set(large)];
}

/** Serves the embedded runner that started this thread, which ends the thread afterwards. */
export function serveThread(loadProgram: ProgramLoader): void {
  const port = parentPort as MessagePort;
  const report = (message: ThreadReport): void => port.postMessage(message);
  const relay = createRelay(
    batching<FromWorker>((messages) => port.postMessage(pack("StateRequest", messages), movable(messages))),
  );
  port.on("message", (parcel: Parcel<ToWorker>) => unpack("StateResponse", parcel, relay.receive));

  async function stopped(error?: string): Promise<void> {
    // A thread's output goes through the main thread, and what is still queued when it ends is lost.
    await Promise.all([process.stdout, process.stderr].map((output) => new Promise((done) => output.write("", done))));
    report({ stopped: true, error });
  }

  const harness = runHarness(relay.connection, {
    ...(workerData as ThreadData).beamlineThread,
    loadProgram,
    ownsProcess: true,
  });
  report({ ready: true });
  harness.done.then(
    () => stopped(),
    (error: unknown) => stopped(describeError(error)),
  );
}
