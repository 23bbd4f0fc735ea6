import { Worker as Thread } from "node:worker_threads";
import type { ProgramLoader } from "../../../sdk/graph/program.js";
import { describeError } from "../../../sdk-harness/error-report.js";
import { pack, unpack } from "../../../sdk-harness/thread-parcel.js";
import { batching, createRelay, type FromWorker, type ToWorker } from "../../../sdk-harness/thread-relay.js";
import type { ThreadData, ThreadReport, ThreadSettings } from "../../../sdk-harness/thread-worker.js";
import { endsWithin } from "../../../sdk-harness/time-limit.js";
import { reportedFailure } from "../../runner-job.js";

import type { WorkerLauncher } from "./worker.js";

/** Half of V8's room for new objects costs a word count no time, and saves each thread about 15 MB. */
const THREAD_LIMITS = { maxYoungGenerationSizeMb: 24 };

/** A harness in this thread, for steps that have no module to bundle. Code that never returns cannot be ended here. */
export function inProcessWorker(loadProgram: ProgramLoader, settings: ThreadSettings): WorkerLauncher {
  return (events) => {
    const relay = createRelay(batching<FromWorker>((messages) => messages.forEach(events.receive)));
    const send = batching<ToWorker>((messages) => messages.forEach(relay.receive));
    // A job on threads has no use for a harness in this one, so it is not loaded until now.
    const done = import("../../../sdk-harness/harness.js").then(({ runHarness }) => {
      const harness = runHarness(relay.connection, { ...settings, loadProgram });
      events.ready();
      return harness.done;
    });
    const ended = done.catch(events.lost);
    async function stop(graceMs: number): Promise<void> {
      send({ stop: true });
      await endsWithin(graceMs, ended);
    }
    return { send, stop };
  };
}

/** A harness in a thread of its own, started from the job's bundle. */
export function threadWorker(bundle: string, settings: ThreadSettings): WorkerLauncher {
  return (events) => {
    const workerData: ThreadData = { beamlineThread: settings };
    // The bundle needs none of the loaders that this process may have been started with.
    const thread = new Thread(bundle, { workerData, execArgv: [], resourceLimits: THREAD_LIMITS });
    const send = batching<ToWorker>((messages) => thread.postMessage(pack("StateResponse", messages)));
    const lose = (why: string): void => events.lost(reportedFailure(why));
    let isListening = false;
    let crash: string | undefined;
    const ended = new Promise<void>((resolve) => {
      thread.on("message", (report: ThreadReport) => {
        if ("messages" in report) unpack("StateRequest", report, events.receive);
        else if ("ready" in report) {
          isListening = true;
          events.ready();
        } else {
          crash = report.error;
          lose(crash ?? "A worker stopped before the job had ended.");
          resolve();
        }
      });
      thread.on("error", (error) => lose(explain(error)));
      thread.on("exit", (code) => {
        lose(`A worker exited with code ${code} before the job had ended.`);
        resolve();
      });
    });
    async function stop(graceMs: number): Promise<void> {
      send({ stop: true });
      if (isListening) await endsWithin(graceMs, ended);
      await thread.terminate();
      if (crash !== undefined) throw reportedFailure(crash);
    }
    return { send, stop };
  };
}

function explain(error: Error & { code?: string }): string {
  if (error?.code !== "ERR_WORKER_OUT_OF_MEMORY") return `A worker crashed: ${describeError(error)}`;
  return (
    "A worker ran out of memory. Look for a step that keeps too much, or a key with too many values; " +
    "or allow more, as with NODE_OPTIONS=--max-old-space-size=8192."
  );
}
