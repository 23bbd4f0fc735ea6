// Beam's stages on Flink can checkpoint only while the job's sources are up, and the job can end only once they are
// down. So sources are kept up, and a stream that turns out to have an end is finished from outside.
import { stopWithSavepoint } from "./flink-job.js";
import { readingsOf, verticesOf } from "./flink-metrics.js";
import type { LocatedJob } from "./job-locator.js";

/** Just under Beam's last instant, as a double, and past the end of the global window. */
const END_OF_TIME = 9_223_372_036_000_000;

/** Whether every operator's output watermark is at the end of time, so that no element, timer or restriction is left. */
export async function hasStreamEnded(job: LocatedJob): Promise<boolean> {
  // Those downstream are the last to end, so they usually settle the question at once.
  for (const vertex of (await verticesOf(job)).toReversed()) {
    const watermarks = await readingsOf(job, vertex, /^currentOutputWatermark$/);
    const operators = new Set(watermarks.map(({ operator }) => operator)).size;
    const allReported = operators > 0 && watermarks.length === operators * vertex.parallelism;
    if (!allReported || !watermarks.every(({ value }) => Number(value) >= END_OF_TIME)) return false;
  }
  return true;
}

/** Lets the job finish. Flink's only way to stop sources is with a savepoint, which nobody needs afterwards. */
export async function finishStream({ rest, id }: LocatedJob, folder: string | undefined): Promise<void> {
  const savepoint = await stopWithSavepoint(rest, id, folder, true);
  await rest.call("POST", "/savepoint-disposal", { "savepoint-path": savepoint });
}
