import { BeamlineError } from "../../errors.js";
import type { PCollection, Root } from "../../pcollection.js";
import type { RestrictionTracker } from "../../splittable/restriction-tracker.js";
import { splittable } from "../../splittable/splittable.js";
import { timestamped } from "../../steps/emission.js";
import { KafkaCluster, type TopicPartition } from "./cluster.js";
import { describePartition, fetchCommitted, findOffset } from "./offsets.js";
import type { KafkaPosition, ReadSettings } from "./read-options.js";

/** The offsets to read from one partition. It is kept in checkpoints. */
export interface PartitionRange extends TopicPartition {
  readonly start: number;
  /** Null for no end. */
  readonly end: number | null;
}

/** All of a topic's partitions from the number `known` on, or nothing if `done`. It is kept in checkpoints. */
interface Watch {
  readonly known: number;
  readonly done: boolean;
}

/** The partitions of the topics, each once, including those that are added while the job runs. */
export function findPartitions(root: Root, settings: ReadSettings): PCollection<PartitionRange> {
  const { connection, discoverEvery, maxDelay, stop } = settings;
  return root.create(settings.topics, { name: "Topics" }).apply(
    splittable({
      name: "FindPartitions",
      unbounded: stop === undefined,
      watermark: "manual",
      setup: () => KafkaCluster.open(connection),
      restriction: (): Watch => ({ known: 0, done: false }),
      tracker: watchTracker,
      async *process(topic, { instance: cluster, restriction, claim, resumeAfter, watermark, advanceWatermark }) {
        const lookedAt = Date.now();
        const { known } = restriction;
        const count = await cluster.partitionCount(topic, 0);
        if (!claim({ known: Math.max(known, count), done: discoverEvery === undefined })) return;
        const found = Array.from({ length: count - known }, (_, index) => ({ topic, partition: known + index }));
        const ranges = await Promise.all(found.map((source) => rangeOf(cluster, settings, source, known > 0)));
        for (const range of ranges) yield timestamped(range, watermark);
        if (discoverEvery === undefined) return;
        // A partition that does not exist yet can only get records that are written after now.
        advanceWatermark(lookedAt - maxDelay);
        resumeAfter(discoverEvery);
      },
      teardown: ({ instance }) => instance.close(),
    }),
  );
}

/** A call makes one claim, which says what is left to watch after it. */
function watchTracker(initial: Watch): RestrictionTracker<Watch, Watch> {
  let rest = initial;
  return {
    restriction: initial,
    tryClaim(after) {
      if (rest.done) return false;
      rest = after;
      return true;
    },
    trySplit(fraction) {
      if (fraction > 0 || rest.done) return undefined;
      const residual = rest;
      rest = { ...rest, done: true };
      return { primary: rest, residual };
    },
    checkDone() {
      if (!rest.done) throw new BeamlineError("invalid-pipeline", "It stopped looking for partitions too early.");
    },
  };
}

async function rangeOf(
  cluster: KafkaCluster,
  { group, start, stop }: ReadSettings,
  source: TopicPartition,
  isNew: boolean,
): Promise<PartitionRange> {
  if (stop instanceof Date && stop.getTime() > Date.now()) {
    throw new BeamlineError(
      "usage",
      `Its stop, ${stop.toISOString()}, lies in the future, so its offsets are not known.`,
    );
  }
  const committed = group === undefined ? undefined : await fetchCommitted(cluster, group, source);
  // All that a new partition holds was written while the job ran.
  const first =
    committed?.offset ?? (await offsetAt(cluster, source, isNew && start === "latest" ? "earliest" : start));
  const end = stop === undefined ? null : Math.max(first, await offsetAt(cluster, source, stop));
  // A bounded read would wait for such records, perhaps for ever.
  if (typeof stop === "function" && end !== null && end > first) {
    const latest = await findOffset(cluster, source, "latest");
    const problem = `Its stop, offset ${end}, lies past the end of ${describePartition(source)}, which is ${latest}.`;
    if (end > latest) throw new BeamlineError("usage", `${problem} Give an offset that exists, or "latest".`);
  }
  return { ...source, start: first, end };
}

async function offsetAt(cluster: KafkaCluster, source: TopicPartition, position: KafkaPosition): Promise<number> {
  if (typeof position !== "function") return findOffset(cluster, source, position);
  const offset = position(source);
  if (Number.isSafeInteger(offset) && offset >= 0) return offset;
  throw new BeamlineError(
    "usage",
    `An offset is a whole number, 0 or more; got ${offset} for ${describePartition(source)}.`,
  );
}
