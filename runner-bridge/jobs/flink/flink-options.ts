import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { TRANSFORM_URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../../sdk/errors.js";
import type { PipelineOptions } from "../../job-api/pipeline-options.js";
import { isUnbounded } from "../../plan.js";
import { isStreaming, type Launch } from "../launch.js";
import { intervalOf, isTrial, keepsSourcesUp, lingerOf, waitsForCheckpoints } from "./checkpointing.js";
import { checkSavepoint, MANIFEST_OPTION } from "./savepoint.js";
import { manifestOf } from "./upgrade-manifest.js";

/** Enough to survive lost machines, while a job that fails every time still ends. */
const BOUNDED_RETRIES = 3;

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
