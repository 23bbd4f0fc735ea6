import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../../proto/grpc/client.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import type { JobMessage, JobStateEvent } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { describeExit, lastWords } from "../launchers/child-process.js";
import { isFinalState, type JobListener, type JobState } from "../runner-job.js";
import { CALL_TIMEOUT_MS, callFailure, callJobService, connectOptions, type JobEndpoint } from "./job-endpoint.js";

/** A stream over a connection that silently broke never ends, so the state is asked for as well. */
const POLL_MS = 5_000;
const RECONNECT_PAUSE_MS = 500;
/** Prism sends a failure's reason after the failed state, and then closes the stream. */
const LAST_MESSAGES_MS = 2_000;
const KEPT_REPORTS = 20;

/** How to follow a job. */
export interface WatchOptions extends JobEndpoint {
  readonly onEvent?: JobListener;
  /** How long a server that is not ours may be out of reach before the wait fails. */
  readonly patienceMs?: number;
}

const STATES: Partial<Record<NonNullable<JobStateEvent["state"]>, JobState>> = {
  RUNNING: "running",
  UPDATING: "running",
  CANCELLING: "cancelling",
  DRAINING: "draining",
  DONE: "done",
  FAILED: "failed",
  CANCELLED: "cancelled",
  DRAINED: "drained",
  UPDATED: "updated",
};

/** Our name for a state of the Job API, where a job that has yet to start is `STOPPED`. */
export function jobStateOf({ state }: Pick<JobStateEvent, "state">): JobState {
  return STATES[state ?? "UNSPECIFIED"] ?? "starting";
}

/** Reports the messages that a server has for a job. Its stream stays open while the job runs, so silence ends this. */
export function replayMessages(jobId: string, target: JobEndpoint, onEvent: JobListener): Promise<void> {
  return callJobService(target, "read the job's messages", async (client) => {
    const silence = new AbortController();
    const timer = setTimeout(() => silence.abort(), LAST_MESSAGES_MS);
    try {
      for await (const { messageResponse: message } of client.getMessageStream({ jobId }, { signal: silence.signal })) {
        timer.refresh();
        if (message) onEvent({ kind: "message", level: levelOf(message.importance), text: message.messageText ?? "" });
      }
    } catch (error) {
      if (!silence.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
    }
  });
}

/** Follows a job to a final state, and returns what was said of its errors, the most telling first. */
export async function followJob(
  jobId: string,
  options: WatchOptions,
  onState: (state: JobState) => void,
): Promise<string[]> {
  const { endpoint, server, onEvent, patienceMs = 15_000 } = options;
  const client = connect("JobService", endpoint, connectOptions(options));
  const over = new AbortController();
  const { signal } = over;
  const errors: string[] = [];
  const traces: string[] = [];
  let delivered = 0;
  let final = false;
  let heardAt = Date.now();
  let announceFinal = (): void => {};
  const finalSeen = new Promise<void>((resolve) => {
    announceFinal = resolve;
  });

  function seeState(event: JobStateEvent): void {
    const state = jobStateOf(event);
    onState(state);
    final ||= isFinalState(state);
    if (final) announceFinal();
  }

  function seeMessage({ importance, messageText: text = "" }: JobMessage): void {
    const level = levelOf(importance);
    // Java sends the whole trace at debug level, and only its innermost line as the error.
    const kept = level === "error" ? errors : /\n\tat /.test(text) ? traces : [];
    if (kept.unshift(text) > KEPT_REPORTS) kept.pop();
    onEvent?.({ kind: "message", level, text });
  }

  async function checkState(): Promise<void> {
    try {
      const event = await client.getState({ jobId }, { signal, timeoutMs: CALL_TIMEOUT_MS });
      heardAt = Date.now();
      if (isFinalState(jobStateOf(event))) seeState(event);
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      if (!/^(UNAVAILABLE|DEADLINE_EXCEEDED|CANCELLED|INTERNAL)$/.test(error.status)) {
        throw callFailure(options, `find the job ${jobId}`, error);
      }
      // A server of ours is only busy for as long as its process lives.
      if (final || server || Date.now() - heardAt < patienceMs) return;
      const advice = "The job may still be running on its cluster: see `beamline jobs list`.";
      throw new BeamlineError("unavailable", `The job server at ${endpoint} stopped answering. ${advice}`, {
        cause: error,
      });
    }
  }

  async function readMessages(): Promise<void> {
    while (!signal.aborted) {
      const lastTry = final;
      // A server replays its messages to each new stream.
      let index = 0;
      try {
        for await (const { messageResponse, stateResponse } of client.getMessageStream({ jobId }, { signal })) {
          if (stateResponse) seeState(stateResponse);
          if (!messageResponse || index++ < delivered) continue;
          delivered = index;
          seeMessage(messageResponse);
        }
        if (final) return;
      } catch (error) {
        if (!(error instanceof RpcError)) throw error;
      }
      if (lastTry) return;
      await checkState();
      await sleep(RECONNECT_PAUSE_MS, undefined, { signal });
    }
  }

  async function poll(): Promise<void> {
    for (;;) {
      await sleep(POLL_MS, undefined, { signal });
      await checkState();
    }
  }

  async function serverEnd(): Promise<void> {
    if (!server) return new Promise(() => {});
    const exit = await server.exited;
    if (final) return;
    const message = `The job server ${describeExit(exit)} while the job was running.${lastWords(server.logTail(), 4)}`;
    throw new BeamlineError("job-failed", message);
  }

  try {
    const lastMessages = finalSeen.then(() => sleep(LAST_MESSAGES_MS, undefined, { signal }));
    await Promise.race([readMessages(), poll(), serverEnd(), lastMessages]);
    return [...errors, ...traces];
  } finally {
    over.abort();
    client.close();
  }
}

function levelOf(importance: JobMessage["importance"]): "debug" | "info" | "warning" | "error" {
  if (importance === "JOB_MESSAGE_ERROR") return "error";
  if (importance === "JOB_MESSAGE_WARNING") return "warning";
  return importance === "JOB_MESSAGE_BASIC" ? "info" : "debug";
}
