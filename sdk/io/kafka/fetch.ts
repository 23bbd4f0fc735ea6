import type { RecordsBatch } from "@platformatic/kafka";
import type { KafkaCluster, TopicPartition } from "./cluster.js";
import { describePartition } from "./offsets.js";
import type { KafkaRecord } from "./record.js";

/** A record whose key and value are still bytes. */
export type RawRecord = KafkaRecord<Uint8Array, Uint8Array>;

/** What one fetch found. */
export interface Fetched {
  readonly records: readonly RawRecord[];
  /** Where the next fetch starts. It may lie past the last record, after transaction markers and aborted records. */
  readonly nextOffset: number;
  /** Where the committed records end. */
  readonly stableEnd: number;
  /** Whether records of an open transaction follow `stableEnd`. */
  readonly hasPending: boolean;
}

/** Kafka's own default. A larger batch still arrives whole. */
const FETCH_BYTES = 1 << 20;

// The attributes of a record batch.
const LOG_APPEND_TIME = 1 << 3;
const TRANSACTIONAL = 1 << 4;
const CONTROL = 1 << 5;
const ABORT_MARKER = 0;

/** Reads the committed records of a partition from `offset` on, without waiting for more. */
export async function fetchRecords(cluster: KafkaCluster, source: TopicPartition, offset: number): Promise<Fetched> {
  const { fetchV12, FetchIsolationLevels, ProtocolError } = cluster.client;
  const wanted = {
    partition: source.partition,
    fetchOffset: BigInt(offset),
    partitionMaxBytes: FETCH_BYTES,
    currentLeaderEpoch: -1,
    lastFetchedEpoch: -1,
  };
  // Version 12 is the last that takes the topic's name in this field. The epoch -1 asks for no fetch session.
  const topics = [{ topicId: source.topic, partitions: [wanted] }];
  const action = `read ${describePartition(source)} from offset ${offset}`;
  const found = await cluster.request(action, source, async (connection) => {
    const isolation = FetchIsolationLevels.READ_COMMITTED;
    const answer = await fetchV12.api.async(connection, 0, 0, FETCH_BYTES, isolation, 0, -1, topics, [], "");
    const partition = answer.responses[0]?.partitions[0];
    // A broker that throttles us answers with nothing.
    if (partition === undefined) throw new ProtocolError("THROTTLING_QUOTA_EXCEEDED");
    return partition;
  });
  const batches = found.records ?? [];
  const last = batches.at(-1);
  const records: RawRecord[] = [];
  for (const batch of committedBatches(batches, found.abortedTransactions)) unpack(batch, source, offset, records);
  return {
    records,
    nextOffset: last === undefined ? offset : Math.max(offset, Number(last.firstOffset) + last.lastOffsetDelta + 1),
    stableEnd: Number(found.lastStableOffset),
    hasPending: found.highWatermark > found.lastStableOffset,
  };
}

/**
 * Leaves out transaction markers and aborted transactions, which a broker sends along. A producer's batches are
 * aborted from the first offset of a listed transaction until its abort marker, which may come in a later fetch.
 */
function* committedBatches(
  batches: readonly RecordsBatch[],
  aborted: readonly { readonly producerId: bigint; readonly firstOffset: bigint }[],
): Iterable<RecordsBatch> {
  const upcoming = aborted.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  for (const batch of batches) {
    const lastOffset = batch.firstOffset + BigInt(batch.lastOffsetDelta);
    for (let next = upcoming.at(-1); next !== undefined && next.firstOffset <= lastOffset; next = upcoming.at(-1)) {
      aborting.add(next.producerId);
      upcoming.pop();
    }
    if (batch.attributes & CONTROL) {
      if (batch.records[0]?.key?.readInt16BE(2) === ABORT_MARKER) aborting.delete(batch.producerId);
    } else if (!(batch.attributes & TRANSACTIONAL && aborting.has(batch.producerId))) {
      yield batch;
    }
  }
}

function unpack(batch: RecordsBatch, { topic, partition }: TopicPartition, from: number, into: RawRecord[]): void {
  const firstOffset = Number(batch.firstOffset);
  const firstTimestamp = Number(batch.firstTimestamp);
  const appendTime = batch.attributes & LOG_APPEND_TIME ? Number(batch.maxTimestamp) : undefined;
  for (const record of batch.records) {
    const offset = firstOffset + record.offsetDelta;
    if (offset < from) continue;
    into.push({
      topic,
      partition,
      offset,
      timestamp: appendTime ?? firstTimestamp + Number(record.timestampDelta),
      key: record.key,
      value: record.value,
      headers: record.headers.map(([name, value]) => [name?.toString() ?? "", value && new Uint8Array(value)]),
    });
  }
}
