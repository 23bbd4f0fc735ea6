import type { DataflowOptions } from "../jobs/runner-options.js";
import type { JobState } from "../runner-job.js";
import type { GoogleApi } from "./google-api.js";

/** The parts of Dataflow's `Job` that we read. */
export interface JobResource {
  readonly id: string;
  readonly name: string;
  readonly type?: string;
  readonly currentState?: string;
  readonly createTime?: string;
  readonly clientRequestId?: string;
}

/** A line of a job's log. */
export interface JobMessage {
  readonly id?: string;
  readonly time?: string;
  readonly messageText?: string;
  readonly messageImportance?: string;
}

/** A metric's value, committed unless its context says that it is tentative. */
export interface MetricUpdate {
  readonly name?: { readonly origin?: string; readonly name?: string; readonly context?: Record<string, string> };
  readonly updateTime?: string;
  readonly scalar?: unknown;
  readonly distribution?: Readonly<Record<string, unknown>>;
  readonly gauge?: unknown;
  readonly set?: unknown;
}

/** The jobs of one project in one region. */
export interface DataflowService {
  create(job: object): Promise<JobResource>;
  get(id: string): Promise<JobResource>;
  list(filter: "ALL" | "ACTIVE"): AsyncIterable<JobResource>;
  /** Those from `startTime` on, the oldest first. */
  messages(id: string, startTime?: string): AsyncIterable<JobMessage>;
  metrics(id: string): Promise<MetricUpdate[]>;
  requestState(id: string, state: "JOB_STATE_CANCELLED" | "JOB_STATE_DRAINED"): Promise<void>;
}

const STATES: Readonly<Record<string, JobState>> = {
  JOB_STATE_RUNNING: "running",
  JOB_STATE_RESOURCE_CLEANING_UP: "running",
  JOB_STATE_PAUSING: "running",
  JOB_STATE_PAUSED: "running",
  JOB_STATE_CANCELLING: "cancelling",
  JOB_STATE_DRAINING: "draining",
  JOB_STATE_DONE: "done",
  JOB_STATE_FAILED: "failed",
  JOB_STATE_CANCELLED: "cancelled",
  JOB_STATE_DRAINED: "drained",
  JOB_STATE_UPDATED: "updated",
};

/** Our name for a job's state. */
export function dataflowState({ currentState = "" }: JobResource): JobState {
  return STATES[currentState] ?? "starting";
}

/** The address of a region's jobs. */
export function jobsUrl({
  dataflowEndpoint = "https://dataflow.googleapis.com",
  project = "",
  region,
}: DataflowOptions): string {
  return `${dataflowEndpoint.replace(/\/$/, "")}/v1b3/projects/${encodeURIComponent(project)}/locations/${region}/jobs`;
}

/** A client of Dataflow's REST API, version v1b3. */
export function dataflowService(api: GoogleApi, options: DataflowOptions): DataflowService {
  const jobs = jobsUrl(options);
  const urlOf = (id: string): string => `${jobs}/${encodeURIComponent(id)}`;

  async function* pages<T>(
    url: string,
    field: string,
    query: Record<string, string | undefined>,
    action: string,
  ): AsyncGenerator<T> {
    let pageToken: string | undefined;
    do {
      const page = await api<Record<string, unknown>>({ method: "GET", url, query: { ...query, pageToken }, action });
      yield* (page[field] ?? []) as T[];
      pageToken = page.nextPageToken as string | undefined;
    } while (pageToken);
  }

  return {
    create: (body) => api({ method: "POST", url: jobs, body, action: "create the job" }),
    get: (id) => api({ method: "GET", url: urlOf(id), action: `find the job ${id}` }),
    list: (filter) => pages(jobs, "jobs", { filter }, "list the jobs"),
    messages(id, startTime) {
      const query = { startTime, minimumImportance: "JOB_MESSAGE_DETAILED" };
      return pages(`${urlOf(id)}/messages`, "jobMessages", query, "read the job's messages");
    },
    async metrics(id) {
      const action = "read the job's metrics";
      return (
        (await api<{ metrics?: MetricUpdate[] }>({ method: "GET", url: `${urlOf(id)}/metrics`, action })).metrics ?? []
      );
    },
    async requestState(id, requestedState) {
      const action = requestedState === "JOB_STATE_DRAINED" ? "drain the job" : "cancel the job";
      await api({ method: "PUT", url: urlOf(id), body: { requestedState }, action });
    },
  };
}
