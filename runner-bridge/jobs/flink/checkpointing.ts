import type { Pipeline } from "../../../proto/messages.js";
import { REQUIREMENT_URNS } from "../../../proto/urns.js";
import { toMillis } from "../../../sdk/time.js";
import { isUnbounded } from "../../plan.js";
import { isStreaming, type Launch } from "../launch.js";
import type { RunnerSettings } from "../runner-settings.js";

/** Exactly-once sinks publish at each checkpoint, so someone who is watching wants them often. */
const TRIAL_CHECKPOINT_MS = 1_000;
const DEPLOYED_CHECKPOINT_MS = 10_000;
/** The time that a bounded job gets for its checkpoints, where nobody can watch for its end. */
const LEAST_LINGER_MS = 10_000;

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
export function lingerOf({ settings, pipeline }: Launch): number {
  return waitsForCheckpoints(pipeline) ? Math.max(3 * intervalOf(settings), LEAST_LINGER_MS) : 0;
}

/** Whether the job cannot outlive its submitter. */
export function isTrial({ environment, endpoint, flinkMaster }: RunnerSettings): boolean {
  return environment === "loopback" || (endpoint ?? flinkMaster) === undefined;
}

/** The milliseconds between checkpoints; 0 for none. */
export function intervalOf(settings: RunnerSettings): number {
  const byDefault = isTrial(settings) ? TRIAL_CHECKPOINT_MS : DEPLOYED_CHECKPOINT_MS;
  return toMillis(settings.checkpointInterval ?? byDefault, "--checkpoint-interval");
}

/** Whether a step makes no progress without checkpoints. */
export function waitsForCheckpoints({ requirements = [] }: Pipeline): boolean {
  return requirements.includes(REQUIREMENT_URNS.stableInput) || requirements.includes(REQUIREMENT_URNS.finalization);
}
