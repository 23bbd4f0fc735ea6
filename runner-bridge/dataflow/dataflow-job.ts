import { setTimeout as sleep } from "node:timers/promises";
import type { MonitoringInfo } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { jobFailure } from "../job-api/job-failure.js";
import { type ReportedValue, toMonitoringInfo } from "../jobs/reported-metric.js";
import {
  cancellation,
  isFinalState,
  type JobEvent,
  type JobListener,
  type JobState,
  type RunnerJob,
  watchedOnce,
} from "../runner-job.js";
import { type DataflowService, dataflowState, type MetricUpdate } from "./dataflow-service.js";

/** Polls start quick and slow down, since a job lasts minutes or months and calls count against a quota. */
const FIRST_POLL_MS = 200;
const SLOWEST_POLL_MS = 5_000;
/** Dataflow's messages lag behind its states, so a failed job's reason gets this many more polls to appear. */
const LATE_MESSAGE_POLLS = 6;
const KEPT_ERRORS = 20;

type Message = Extract<JobEvent, { kind: "message" }>;

const LEVELS: Readonly<Record<string, Message["level"]>> = {
  JOB_MESSAGE_ERROR: "error",
  JOB_MESSAGE_WARNING: "warning",
  JOB_MESSAGE_BASIC: "info",
};

/** A job on Dataflow. Events start with `wait`. */
export function dataflowJob(service: DataflowService, id: string, onEvent?: JobListener): RunnerJob {
  let known: JobState | undefined;

  async function finish(): Promise<void> {
    const readMessages = messageReader(service, id);
    const errors: string[] = [];
    let latePolls = 0;
    for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(pauseMs * 1.5, SLOWEST_POLL_MS)) {
      const current = await state();
      for await (const message of readMessages()) {
        if (message.level === "error" && errors.push(message.text) > KEPT_ERRORS) errors.shift();
        onEvent?.(message);
      }
      if (current !== known) onEvent?.({ kind: "state", state: current });
      known = current;
      const unexplained = current === "failed" && errors.length === 0 && latePolls++ < LATE_MESSAGE_POLLS;
      if (isFinalState(current) && !unexplained) break;
      await sleep(pauseMs);
    }
    if (known === "failed") throw jobFailure(errors);
    if (known === "cancelled") throw cancellation();
  }

  async function state(): Promise<JobState> {
    return known && isFinalState(known) ? known : dataflowState(await service.get(id));
  }

  return {
    id,
    wait: watchedOnce(finish),
    state,
    monitoringInfos: async () => userMetrics(await service.metrics(id)),
    async cancel() {
      if (!isFinalState(await state())) await service.requestState(id, "JOB_STATE_CANCELLED");
    },
    async drain() {
      const job = await service.get(id);
      if (job.type !== "JOB_TYPE_STREAMING") {
        throw new BeamlineError("unsupported", `Dataflow drains only streaming jobs: cancel ${id}, or let it finish.`);
      }
      if (!isFinalState(dataflowState(job))) await service.requestState(id, "JOB_STATE_DRAINED");
    },
  };
}

/** Makes a function that gives the messages that are new since its last call. */
export function messageReader(service: DataflowService, id: string): () => AsyncGenerator<Message> {
  let latest: string | undefined;
  // A start time is inclusive, so the messages of that instant come again.
  const seenAtLatest = new Set<string>();
  return async function* () {
    for await (const { id: messageId, time, messageText = "", messageImportance = "" } of service.messages(
      id,
      latest,
    )) {
      if (time !== latest) seenAtLatest.clear();
      latest = time;
      const identity = messageId ?? messageText;
      if (seenAtLatest.has(identity)) continue;
      seenAtLatest.add(identity);
      yield { kind: "message", level: LEVELS[messageImportance] ?? "debug", text: messageText };
    }
  };
}

function userMetrics(updates: readonly MetricUpdate[]): MonitoringInfo[] {
  const infos = new Map<string, MonitoringInfo>();
  for (const update of updates) {
    const { origin, name = "", context: { step = "", namespace = "", tentative } = {} } = update.name ?? {};
    const value = origin === "user" ? reportedValue(update) : undefined;
    const key = JSON.stringify([step, namespace, name]);
    if (value && !(tentative === "true" && infos.has(key)))
      infos.set(key, toMonitoringInfo({ step, namespace, name }, value));
  }
  return [...infos.values()];
}

function reportedValue({ scalar, distribution, gauge, set, updateTime = "" }: MetricUpdate): ReportedValue | undefined {
  if (distribution) return { distribution };
  if (Array.isArray(set)) return { strings: set.map(String) };
  if (gauge !== undefined)
    return { gauge: (gauge as { value?: unknown } | null)?.value ?? gauge, time: Date.parse(updateTime) };
  return scalar === undefined ? undefined : { counter: scalar };
}
