import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Pipeline } from "../../../proto/messages.js";
import { REQUIREMENT_URNS, TRANSFORM_URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { toMillis } from "../../../sdk/time.js";
import type { PipelineOptions } from "../../job-api/pipeline-options.js";
import { isUnbounded } from "../../plan.js";
import { isStreaming, type Launch } from "../launch.js";
import type { RunnerSettings } from "../runner-settings.js";
import { checkSavepoint, MANIFEST_OPTION } from "./savepoint.js";
import { manifestOf } from "./upgrade-manifest.js";

/** Exactly-once sinks publish at each checkpoint, so someone who is watching wants them often. */
const TRIAL_CHECKPOINT_MS = 1_000;
const DEPLOYED_CHECKPOINT_MS = 10_000;
/** Enough to survive lost machines, while a job that fails every time still ends. */
const BOUNDED_RETRIES = 3;
/** The time that a bounded job gets for its checkpoints, where nobody can watch for its end. */
const LEAST_LINGER_MS = 10_000;

/** Our typed options as those of Beam's Flink runner. Refuses a savepoint that the pipeline cannot resume from. */
export function flinkOptions(launch: Launch): PipelineOptions {
  const { flinkMaster, parallelism, stateBackend, checkpointInterval, fromSavepoint } = launch.settings;
  const common = { flink_master: flinkMaster, parallelism };
  if (isStreaming(launch)) return { ...common, ...streamingOptions(launch) };
  if (fromSavepoint !== undefined || checkpointInterval || stateBackend !== undefined) {
    const flag = fromSavepoint ? "--from-savepoint" : stateBackend ? "--state-backend" : "--checkpoint-interval";
    throw new BeamlineError("usage", `${flag} is for streaming jobs, and this pipeline is bounded: add --streaming.`);
  }
  return common;
}

/** Flink takes only URLs, and would read a relative path in its own working folder. */
export function storageUrl(location: string): string {
  return /^[a-z][\w+.-]+:/i.test(location) ? location : pathToFileURL(resolve(location)).href;
}

/**
 * Whether a streaming job's sources stay up, as checkpoints need. It then ends only if its submitter can watch Flink
 * (end-of-stream.ts), so they are let go where checkpoints would serve nothing, or nobody could end a bounded job.
 */
export function keepsSourcesUp(launch: Launch): boolean {
  const { settings, pipeline } = launch;
  const { flinkMaster, checkpointInterval, checkpointStorage } = settings;
  if (!isStreaming(launch) || intervalOf(settings) === 0) return false;
  if (!isUnbounded(pipeline)) return waitsForCheckpoints(pipeline) && isWatched(settings);
  const asked = (flinkMaster ?? checkpointInterval ?? checkpointStorage) !== undefined;
  return asked || !isTrial(settings) || waitsForCheckpoints(pipeline);
}

/** What a user must know of a streaming job that Flink cannot end by itself, and that nobody will end for it. */
export function unwatchedNotice(launch: Launch): string | undefined {
  const { settings } = launch;
  if (!isStreaming(launch) || isWatched(settings)) return undefined;
  const remedy = settings.detach ? "leave out --detach" : "give --flink-master too";
  if (keepsSourcesUp(launch)) {
    return `If this job's input ends, Flink will leave it idle until it is cancelled. To have it finish, ${remedy}.`;
  }
  const seconds = Math.round(lingerOf(launch) / 1000);
  if (seconds === 0) return undefined;
  return `This job needs checkpoints, which stop after ${seconds} s: if it takes longer, it hangs. To lift that limit, ${remedy}.`;
}

/** Whether the submitter stays, and can reach Flink itself. */
function isWatched({ detach, endpoint, flinkMaster }: RunnerSettings): boolean {
  return !detach && (endpoint === undefined || flinkMaster !== undefined);
}

/** How long sources that are let go stay up first. */
function lingerOf({ settings, pipeline }: Launch): number {
  return waitsForCheckpoints(pipeline) ? Math.max(3 * intervalOf(settings), LEAST_LINGER_MS) : 0;
}

/** Whether the job cannot outlive its submitter. */
function isTrial({ environment, endpoint, flinkMaster }: RunnerSettings): boolean {
  return environment === "loopback" || (endpoint ?? flinkMaster) === undefined;
}

function intervalOf(settings: RunnerSettings): number {
  const byDefault = isTrial(settings) ? TRIAL_CHECKPOINT_MS : DEPLOYED_CHECKPOINT_MS;
  return toMillis(settings.checkpointInterval ?? byDefault, "--checkpoint-interval");
}

function waitsForCheckpoints({ requirements = [] }: Pipeline): boolean {
  return requirements.includes(REQUIREMENT_URNS.stableInput) || requirements.includes(REQUIREMENT_URNS.finalization);
}

function streamingOptions(launch: Launch): PipelineOptions {
  const { settings, pipeline } = launch;
  const { stateBackend, checkpointStorage, fromSavepoint } = settings;
  const interval = intervalOf(settings);
  if (interval === 0 && waitsForCheckpoints(pipeline)) {
    const problem = "This pipeline has a step that waits for checkpoints (stable input or bundle finalization)";
    throw new BeamlineError("usage", `${problem}, so --checkpoint-interval cannot be 0.`);
  }
  if (stateBackend === "rocksdb" && checkpointStorage === undefined) {
    throw new BeamlineError(
      "usage",
      "--state-backend rocksdb needs --checkpoint-storage, a folder or URL for its files.",
    );
  }

  const manifest = manifestOf(pipeline);
  if (fromSavepoint !== undefined) checkSavepoint(storageUrl(fromSavepoint), manifest, settings);
  const transforms = Object.values(pipeline.components?.transforms ?? {});
  return {
    // A watermark waits for the open bundle, which would make a test's late elements look early. And Flink deals
    // a test stream out among parallel copies, where its elements would overtake each other and the watermark.
    ...(transforms.some(({ spec }) => spec?.urn === TRANSFORM_URNS.testStream) && {
      max_bundle_size: 1,
      parallelism: settings.parallelism ?? 1,
    }),
    [MANIFEST_OPTION]: JSON.stringify(manifest),
    ...(checkpointStorage !== undefined && {
      state_backend: stateBackend === "rocksdb" ? "rocksdb" : "filesystem",
      state_backend_storage_path: storageUrl(checkpointStorage),
    }),
    ...(interval > 0 && {
      checkpointing_interval: interval,
      // Otherwise a bundle that a checkpoint ends has its output held until the next bundle, which may never come.
      finish_bundle_before_checkpointing: true,
      // With checkpoints Flink restarts for ever, which would turn a bug in a step into a job that hangs.
      number_of_execution_retries: isTrial(settings) ? 0 : isUnbounded(pipeline) ? undefined : BOUNDED_RETRIES,
      shutdown_sources_after_idle_ms: keepsSourcesUp(launch) ? undefined : lingerOf(launch),
    }),
    // Flink would refuse any change to the stateless stages too. The manifest has vouched for those with state.
    ...(fromSavepoint !== undefined && { savepoint_path: storageUrl(fromSavepoint), allow_non_restored_state: true }),
  };
}
