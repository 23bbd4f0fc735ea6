import { BeamlineError, messageOf } from "../../../sdk/errors.js";
import { jobFailure } from "../../job-api/job-failure.js";
import type { JobState } from "../../runner-job.js";

const CALL_TIMEOUT_MS = 20_000;

/** A job as a Flink cluster lists it. */
export interface FlinkJobSummary {
  readonly id: string;
  readonly name: string;
  readonly state: JobState;
  readonly startTime: number;
}

/** A failure that Flink has seen, whether or not it restarted the job after it. */
export interface FlinkFailure {
  readonly timestamp: number;
  readonly stacktrace: string;
}

/** The REST API of a Flink cluster. */
export interface FlinkRest {
  /** Calls a path, with `body` as JSON. */
  call<T>(method: "GET" | "POST" | "PATCH", path: string, body?: object): Promise<T>;
  /** The cluster's version, if it knows it. */
  version(): Promise<string | undefined>;
  /** The newest first. */
  jobs(): Promise<FlinkJobSummary[]>;
  state(id: string): Promise<JobState>;
  /** The oldest first. Flink remembers the last 16 by default. */
  failures(id: string): Promise<FlinkFailure[]>;
}

const STATES: Readonly<Record<string, JobState>> = {
  INITIALIZING: "starting",
  CREATED: "starting",
  CANCELLING: "cancelling",
  CANCELED: "cancelled",
  FINISHED: "done",
  FAILED: "failed",
};

// A job that is restarting, or suspended while its job manager changes, is still alive.
const stateOf = (state: string): JobState => STATES[state] ?? "running";

/** A client of the cluster at `master`: `host:port`, or a URL. */
export function flinkRest(master: string): FlinkRest {
  const base = /^https?:/i.test(master) ? master : `http://${master}`;

  async function call<T>(method: string, path: string, body?: object): Promise<T> {
    let response: Response;
    let answer: T & { errors?: string[] };
    try {
      response = await fetch(base + path, {
        method,
        ...(body && { headers: { "content-type": "application/json" }, body: JSON.stringify(body) }),
        signal: AbortSignal.timeout(CALL_TIMEOUT_MS),
      });
      answer = (await response.json()) as typeof answer;
    } catch (cause) {
      const reason = messageOf((cause as Error).cause ?? cause);
      const message = `No Flink cluster answers at ${master} (${reason}): check that --flink-master is its REST address.`;
      throw new BeamlineError("unavailable", message, { cause });
    }
    if (response.ok) return answer;
    const reports = answer?.errors?.toReversed() ?? [`it answered ${response.status}`];
    throw jobFailure(reports, `The Flink cluster at ${master} refused ${method} ${path}`);
  }

  return {
    call,
    async version() {
      const config = await call<{ "flink-version"?: string }>("GET", "/config");
      return /^\d+\.\d+\S*/.exec(config["flink-version"] ?? "")?.[0];
    },
    async jobs() {
      type Listed = { jid: string; name: string; state: string; "start-time": number };
      const { jobs = [] } = await call<{ jobs?: Listed[] }>("GET", "/jobs/overview");
      return jobs
        .map((job) => ({ id: job.jid, name: job.name, state: stateOf(job.state), startTime: job["start-time"] }))
        .sort((a, b) => b.startTime - a.startTime);
    },
    state: async (id) => stateOf((await call<{ status: string }>("GET", `/jobs/${id}/status`)).status),
    async failures(id) {
      type History = { exceptionHistory?: { entries?: FlinkFailure[] } };
      const { exceptionHistory } = await call<History>("GET", `/jobs/${id}/exceptions`);
      return (exceptionHistory?.entries ?? []).toSorted((a, b) => a.timestamp - b.timestamp);
    },
  };
}
