// Beam's stages on Flink can checkpoint only while the job's sources are up, and the job can end only once they are
// down. So sources are kept up, and a stream that turns out to have an end is finished from outside.

import { decodeMessage } from "../../../proto/codec.js";
import type { Pipeline } from "../../../proto/messages.js";
import { TRANSFORM_URNS } from "../../../proto/urns.js";
import { messageOf } from "../../../sdk/errors.js";
import { report } from "../../launchers/progress.js";
import type { Launch } from "../launch.js";
import { keepsSourcesUp } from "./checkpointing.js";
import { readingsOf, type Vertex, verticesOf } from "./flink-metrics.js";
import { storageUrl } from "./flink-options.js";
import type { LocatedJob } from "./job-locator.js";
import { stopWithSavepoint } from "./savepoint.js";

/** Just under Beam's last instant, as a double, and past the end of the global window. */
const END_OF_TIME = 9_223_372_036_000_000;
const FINISH_ATTEMPTS = 3;

/**
 * Makes a function that tells whether a job has nothing more to do. The last watermarks cannot tell, because a stage
 * with stable input forgets the watermark that came while it held elements. So this waits for every source to reach
 * the end of time, and then for the checkpoints that release what such stages hold.
 */
export function endOfStreamCheck(pipeline: Pipeline): (job: LocatedJob) => Promise<boolean> {
  const steps = Object.values(pipeline.components?.transforms ?? {})
    .filter(({ spec }) => spec?.urn === TRANSFORM_URNS.parDo)
    .map(({ uniqueName = "", spec }) => ({ name: uniqueName, ...decodeMessage("ParDoPayload", spec?.payload) }));
  const splittable = steps.filter(({ restrictionCoderId }) => restrictionCoderId).map(({ name }) => name);
  // One may be under way already, the next follows the last element, and each further stable step takes its own.
  const checkpointsNeeded = 2 + Math.max(steps.filter(({ requiresStableInput }) => requiresStableInput).length - 1, 0);
  let completedAtEnd: number | undefined;

  return async (job) => {
    for (const vertex of sourcesAmong(await verticesOf(job), splittable).toReversed()) {
      if (await isAtEnd(job, vertex)) continue;
      completedAtEnd = undefined;
      return false;
    }
    const { counts } = await job.rest.call<{ counts: { completed: number } }>("GET", `/jobs/${job.id}/checkpoints`);
    completedAtEnd ??= counts.completed;
    return counts.completed >= completedAtEnd + checkpointsNeeded;
  };
}

/** Makes a function to call now and then, which finishes the job once its stream has ended. None if it ends by itself. */
export function streamFinisher(launch: Launch): ((job: LocatedJob) => Promise<void>) | undefined {
  if (!keepsSourcesUp(launch)) return undefined;
  const { checkpointStorage } = launch.settings;
  const hasEnded = endOfStreamCheck(launch.pipeline);
  let failures = 0;
  let isSettled = false;
  return async (job) => {
    if (isSettled || !(await hasEnded(job))) return;
    try {
      await finishStream(job, checkpointStorage && storageUrl(checkpointStorage));
      isSettled = true;
    } catch (error) {
      // A savepoint can fail by chance, but one with nowhere to go always will.
      const lacksFolder = /savepoint-dir|savepoints\.dir|target directory/i.test(messageOf(error));
      if (!lacksFolder && ++failures < FINISH_ATTEMPTS) throw error;
      isSettled = true;
      const why = lacksFolder ? "It needs --checkpoint-storage for that." : messageOf(error);
      report(launch, `All input has ended, but Flink cannot finish the job: cancel it. ${why}`);
    }
  };
}

/** Lets the job finish. Flink's only way to stop sources is with a savepoint, which nobody needs afterwards. */
async function finishStream({ rest, id }: LocatedJob, folder: string | undefined): Promise<void> {
  const savepoint = await stopWithSavepoint(rest, id, folder, true);
  await rest.call("POST", "/savepoint-disposal", { "savepoint-path": savepoint });
}

/** The vertices that may make elements by themselves. When in doubt, all, so that no live stream is taken for ended. */
export function sourcesAmong<V extends Pick<Vertex, "name" | "isKeyed">>(
  vertices: readonly V[],
  splittable: readonly string[],
): readonly V[] {
  // A name may show no more than a source's outermost scope, but a splittable step always starts a keyed vertex.
  const mayHold = (vertex: V, step: string): boolean =>
    vertex.isKeyed && stepPrefixes(vertex.name).some((start) => step.startsWith(start));
  if (!splittable.every((step) => vertices.some((vertex) => mayHold(vertex, step)))) return vertices;
  return vertices.filter(
    (vertex) => vertex.name.includes("Source: ") || splittable.some((step) => mayHold(vertex, step)),
  );
}

/** Beam names a stage for how its steps' names start, as in `[3]Read/{Split, Process}`, and Flink joins chains by arrows. */
function stepPrefixes(vertexName: string): string[] {
  return [...vertexName.matchAll(/\[\d+\](.*?)(?:\{(.*?)\}|(?= -> |, \[|\)*$))/gs)].flatMap(
    ([, shared, members = ""]) => members.split(", ").map((member) => shared + member),
  );
}

async function isAtEnd(job: LocatedJob, vertex: Vertex): Promise<boolean> {
  if (vertex.status === "FINISHED") return true;
  const watermarks = await readingsOf(job, vertex, /^currentOutputWatermark$/);
  const allReported = new Set(watermarks.map(({ subtask }) => subtask)).size === vertex.parallelism;
  return allReported && watermarks.every(({ value }) => Number(value) >= END_OF_TIME);
}
