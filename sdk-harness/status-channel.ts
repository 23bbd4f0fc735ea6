import type { MessageStream } from "../proto/message-stream.js";
import type { WorkerStatusRequest, WorkerStatusResponse } from "../proto/messages.js";
import type { RunningBundle } from "./bundles/running-bundle.js";

/** What a worker's status page is made from. */
export interface WorkerStatus {
  readonly running: ReadonlyMap<string, RunningBundle>;
  stalledFor(bundle: RunningBundle): number;
  unreadBytes(): number;
}

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;
const seconds = (millis: number): string => `${(millis / 1000).toFixed(1)} s`;

/** Answers a runner's requests for a page that says what the worker is doing. */
export function serveStatus(
  stream: MessageStream<WorkerStatusRequest, WorkerStatusResponse>,
  status: WorkerStatus,
): void {
  // The page is a convenience, which a runner may not serve at all.
  stream.on("error", () => {});
  stream.on("data", ({ id }) => {
    if (stream.writable) stream.write({ id, statusInfo: describeWorker(status) });
  });
}

function describeWorker({ running, stalledFor, unreadBytes }: WorkerStatus): string {
  const { rss, heapUsed } = process.memoryUsage();
  const bundles = [...running.values()].map((bundle) => {
    const step = bundle.processor?.stage.flow.current;
    const doing =
      step === undefined ? "waiting for the runner" : `in step "${step}" for ${seconds(stalledFor(bundle))}`;
    return `  ${bundle.instructionId}: running for ${seconds(Date.now() - bundle.startedAt)}, ${doing}`;
  });
  return [
    `Beamline worker on Node ${process.version}, process ${process.pid}, up for ${seconds(process.uptime() * 1000)}`,
    `Memory: ${megabytes(rss)} resident, ${megabytes(heapUsed)} of heap, ${megabytes(unreadBytes())} of unread input`,
    `Bundles: ${running.size}`,
    ...bundles,
  ].join("\n");
}
