import { showValue } from "../../coders/coding-error.js";
import { BeamlineError, messageOf } from "../../errors.js";
import type { PCollection } from "../../pcollection.js";
import { growableRangeTracker, type OffsetRange, splitRange } from "../../splittable/offset-range.js";
import type { RestrictionTracker } from "../../splittable/restriction-tracker.js";
import { splittable } from "../../splittable/splittable.js";
import { output, timestamped } from "../../steps/emission.js";
import { reportLineage } from "../lineage.js";
import { isBrokerError } from "./client.js";
import { KafkaCluster, type TopicPartition } from "./cluster.js";
import { type Fetched, fetchRecords, type RawRecord } from "./fetch.js";
import type { PartitionRange } from "./find-partitions.js";
import { commitOffset, describePartition, findOffset } from "./offsets.js";
import type { ReadSettings } from "./read-options.js";
import type { KafkaRecord } from "./record.js";
import { topicResource } from "./topics.js";

/** A record that could not be read, from the `failed` output of `readKafka` with `deadLetter: true`. */
export interface BadKafkaRecord {
  /** The record, with its key and value as bytes. */
  readonly record: KafkaRecord<Uint8Array, Uint8Array>;
  /** Why it could not be read. */
  readonly reason: string;
}

/** How long a partition with nothing to read waits. It holds no worker meanwhile. */
const POLL_MS = 200;
/** Some seconds of work, for runners that cannot split a running read. */
const OFFSETS_PER_SPLIT = 1_000_000;

/** Reads each range's committed records. */
export function readPartitions(
  ranges: PCollection<PartitionRange>,
  settings: ReadSettings,
): { readonly main: PCollection<KafkaRecord<unknown, unknown>>; readonly failed: PCollection<BadKafkaRecord> } {
  const { connection, group, maxDelay, advanceWhenIdle } = settings;
  const unbounded = settings.stop === undefined;
  // A partition's watermark and its committed offset both mean "all before this is done", so it needs one reader.
  const inOrder = unbounded || group !== undefined;
  return ranges.apply(
    splittable({
      name: "ReadPartitions",
      unbounded,
      watermark: "manual",
      allowedSkew: Infinity,
      finalizes: group !== undefined,
      outputs: { failed: output<BadKafkaRecord>() },
      setup: async () => ({ cluster: await KafkaCluster.open(connection), ends: new Map<string, number>() }),
      restriction: ({ start, end }): OffsetRange => ({ start, end: end ?? Infinity }),
      split: (_source, range) => (inOrder ? [range] : splitRange(range, OFFSETS_PER_SPLIT)),
      tracker(range, source, { instance }) {
        const tracker = growableRangeTracker(range, () => instance.ends.get(describePartition(source)) ?? 0);
        return inOrder ? checkpointsOnly(tracker) : tracker;
      },
      async *process(source, context) {
        const { instance, restriction, claim, advanceWatermark, outputs } = context;
        const { cluster } = instance;
        reportLineage(context.metrics, "sources", topicResource(connection, source.topic));
        let next = restriction.start;
        if (group !== undefined) {
          context.onFinalize(() => (next > restriction.start ? commit(cluster, group, source, next) : undefined));
        }
        while (next < context.restriction.end) {
          const askedAt = Date.now();
          const fetched = await fetchOrSkip(cluster, settings, source, next);
          instance.ends.set(describePartition(source), fetched.stableEnd);
          for (const raw of fetched.records) {
            if (!claim(raw.offset)) return;
            next = raw.offset + 1;
            const read = readRecord(settings, raw);
            if ("reason" in read) {
              yield outputs.failed(read, { timestamp: raw.timestamp });
              continue;
            }
            yield timestamped(read.record, read.time);
            // One record from a wrong clock must not make all that follow it late.
            if (unbounded) advanceWatermark(Math.min(read.time, askedAt) - maxDelay);
          }
          if (fetched.nextOffset > next && !claim(fetched.nextOffset - 1)) return;
          next = fetched.nextOffset;
          if (next < fetched.stableEnd) continue;
          if (unbounded && advanceWhenIdle && !fetched.hasPending) advanceWatermark(askedAt - maxDelay);
          return context.resumeAfter(POLL_MS);
        }
      },
      teardown: ({ instance }) => instance.cluster.close(),
    }),
  );
}

function checkpointsOnly(tracker: RestrictionTracker<OffsetRange, number>): RestrictionTracker<OffsetRange, number> {
  const trySplit = tracker.trySplit.bind(tracker);
  return Object.assign(tracker, { trySplit: (fraction: number) => (fraction === 0 ? trySplit(0) : undefined) });
}

function readRecord(
  settings: ReadSettings,
  raw: RawRecord,
): { record: KafkaRecord<unknown, unknown>; time: number } | BadKafkaRecord {
  try {
    const record = settings.decode(raw);
    const given = settings.eventTime(record);
    const time = given instanceof Date ? given.getTime() : given;
    if (typeof time === "number" && Number.isSafeInteger(time)) return { record, time };
    throw new BeamlineError("bad-data", `its event time must be whole milliseconds or a Date; got ${showValue(time)}`);
  } catch (cause) {
    const reason = messageOf(cause);
    if (settings.deadLetter) {
      const [key = null, value = null] = [raw.key, raw.value].map((bytes) => bytes && new Uint8Array(bytes));
      return { record: { ...raw, key, value }, reason };
    }
    const message = `The record at offset ${raw.offset} of ${describePartition(raw)} is bad: ${reason}.`;
    throw new BeamlineError("bad-data", `${message} Set deadLetter: true to put such records aside.`, { cause });
  }
}

async function fetchOrSkip(
  cluster: KafkaCluster,
  { skipExpired }: ReadSettings,
  source: TopicPartition,
  offset: number,
): Promise<Fetched> {
  try {
    return await fetchRecords(cluster, source, offset);
  } catch (cause) {
    if (!isBrokerError(cause, "OFFSET_OUT_OF_RANGE")) throw cause;
    const where = describePartition(source);
    const earliest = await findOffset(cluster, source, "earliest");
    if (earliest <= offset) {
      const message = `Offset ${offset} lies past the end of ${where}. Check start, or whether the topic was made anew.`;
      throw new BeamlineError("bad-data", message, { cause });
    }
    const loss = `The records at offsets ${offset} to ${earliest - 1} of ${where} were deleted before they were read.`;
    if (!skipExpired)
      throw new BeamlineError("bad-data", `${loss} Set skipExpired: true to go on without them.`, { cause });
    console.warn(loss);
    return { records: [], nextOffset: earliest, stableEnd: Infinity, hasPending: false };
  }
}

/** The job's place is in its checkpoints, so a commit that fails costs nothing but a stale figure for its lag. */
async function commit(cluster: KafkaCluster, group: string, source: TopicPartition, offset: number): Promise<void> {
  try {
    await commitOffset(cluster, group, source, offset);
  } catch (error) {
    console.warn(messageOf(error));
  }
}
