import { setTimeout as sleep } from "node:timers/promises";
import { connect, isLoopback } from "../../proto/grpc/client.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import type { Pipeline } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { artifactsOf } from "../environments/staged-files.js";
import type { WatchOptions } from "./follow-job.js";
import { callFailure, connectOptions } from "./job-endpoint.js";
import { jobFailure, rootCause } from "./job-failure.js";
import { encodePipelineOptions, type PipelineOptions } from "./pipeline-options.js";
import { type PortableJob, portableJob } from "./portable-job.js";
import { stageArtifacts } from "./staging.js";

/** A refused connection fails at once; this is for an address that swallows packets, or a port of something else. */
const FIRST_CONTACT_MS = 10_000;
/** Java validates and fuses a pipeline before it answers. */
const CALL_TIMEOUT_MS = 300_000;
/** A server's answer can overtake the lines that it logged first. */
const LOG_DELAY_MS = 300;

/** A job for a server that speaks Beam's Job API. */
export interface Submission extends WatchOptions {
  readonly pipeline: Pipeline;
  readonly options: PipelineOptions;
  readonly jobName: string;
  /** Abandons a submission that has not reached the point of starting the job. */
  readonly signal?: AbortSignal;
}

/** Prepares a job, stages the files of all its environments, and starts it. */
export async function submitJob(submission: Submission): Promise<PortableJob> {
  const { endpoint, pipeline, jobName, signal, server } = submission;
  const pipelineOptions = encodePipelineOptions({ job_name: jobName, ...submission.options });
  const credentials = connectOptions(submission);
  const client = connect("JobService", endpoint, credentials);
  const limits = { timeoutMs: CALL_TIMEOUT_MS };
  let action = "take a job";
  try {
    if (!server) await client.getJobs({}, { signal, timeoutMs: FIRST_CONTACT_MS }).catch(unlessAnswered);
    const prepared = await client.prepare({ pipeline, pipelineOptions, jobName }, { ...limits, signal });
    const artifacts = artifactsOf(pipeline);
    if (artifacts.length > 0) {
      action = "stage the job's files";
      const address = stagingAddress(endpoint, prepared.artifactStagingEndpoint?.url);
      const token = prepared.stagingSessionToken ?? "";
      const secured = connectOptions({ ...submission, endpoint: address });
      await stageArtifacts({ address, credentials: secured, token, artifacts, signal }).catch((error) => {
        throw isUnreachable(error) ? stagingUnreachable(address, error) : error;
      });
    }
    action = "start the job";
    signal?.throwIfAborted();
    // Not abandoned half way, which could leave a job running that nobody has the id of.
    const { jobId = "" } = await client.run({ preparationId: prepared.preparationId }, limits);
    return portableJob(jobId, submission);
  } catch (error) {
    signal?.throwIfAborted();
    throw await submissionFailure(submission, action, error);
  } finally {
    client.close();
  }
}

/** A server names its staging service as it sees itself, often as localhost, which from here is another machine. */
export function stagingAddress(endpoint: string, advertised: string | undefined): string {
  if (!advertised) return endpoint;
  const ownView = isLoopback(advertised) || /^(0\.0\.0\.0|\[::\]|):/.test(advertised);
  if (!ownView) return advertised;
  return endpoint.slice(0, endpoint.lastIndexOf(":")) + advertised.slice(advertised.lastIndexOf(":"));
}

function isUnreachable(error: unknown): boolean {
  return error instanceof RpcError && (error.status === "UNAVAILABLE" || error.status === "DEADLINE_EXCEEDED");
}

function unlessAnswered(error: unknown): void {
  if (isUnreachable(error)) throw error;
}

function stagingUnreachable(address: string, cause: unknown): BeamlineError {
  const message = `The job server's staging service does not answer at ${address}: open its --artifact-port as well.`;
  return new BeamlineError("unavailable", message, { cause });
}

async function submissionFailure(submission: Submission, action: string, error: unknown): Promise<BeamlineError> {
  const refused = error instanceof RpcError && /^(INVALID_ARGUMENT|INTERNAL|UNKNOWN)$/.test(error.status);
  if (!refused) return callFailure(submission, action, error);
  const summary = `The job server could not ${action}`;
  // Java answers with a bare status, and only logs the reason.
  const bare = /^(\d+ [A-Z_]+: ?)?$/.test(error.message);
  if (!bare) return jobFailure([error.message], summary);
  await sleep(LOG_DELAY_MS);
  const logged = rootCause(submission.server?.logTail() ?? "");
  return jobFailure([logged ?? `it answered ${error.status}, and the reason is only in its own log.`], summary);
}
