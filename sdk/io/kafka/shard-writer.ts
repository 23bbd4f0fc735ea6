import { BeamlineError } from "../../errors.js";
import { isBrokerError } from "./client.js";
import type { KafkaCluster } from "./cluster.js";
import { fetchCommitted } from "./offsets.js";
import { type KafkaCompression, KafkaProducer } from "./producer.js";
import type { EncodedMessage } from "./record.js";

/** Where a shard's progress is kept. It is fixed by the first batch, and is in checkpoints. */
export interface ShardRun {
  /** Random, and so different for each job that starts without state. */
  readonly id: string;
  /** Kafka stores a number only as an offset of some partition that exists: ours is partition 0 of this. */
  readonly topic: string;
}

/** Some of a shard's messages, whose number and content never change once a checkpoint holds them. */
export interface NumberedBatch {
  readonly run: ShardRun;
  /** Counts from 0, without gaps. */
  readonly number: number;
  /** Random. It tells a replayed batch from another one that was given the same number. */
  readonly token: string;
  readonly messages: readonly EncodedMessage[];
}

/** A worker that has been replaced but not stopped can take a shard's producer from us, though not for long. */
const ATTEMPTS = 5;
const SHUT_OUT = ["PRODUCER_FENCED", "INVALID_PRODUCER_EPOCH", "INVALID_TXN_STATE"];

/**
 * Writes consecutive batches of the shard `name` in one transaction, together with the number of the next batch.
 * Those that an earlier attempt has committed are left out.
 */
export async function commitBatches(
  cluster: KafkaCluster,
  compression: KafkaCompression,
  name: string,
  batches: readonly NumberedBatch[],
): Promise<void> {
  const last = batches.at(-1);
  if (last === undefined) return;
  const anchor = { topic: last.run.topic, partition: 0 };
  await cluster.partitionCount(anchor.topic);
  for (let attempt = 1; ; attempt++) {
    try {
      // Any worker may have served this shard since we did. A new producer settles what it left, before we look.
      const producer = await KafkaProducer.open(cluster, compression, name);
      const fresh = unwritten(name, batches, await fetchCommitted(cluster, name, anchor));
      if (fresh.length === 0) return;
      try {
        await producer.send(fresh.flatMap(({ messages }) => messages));
        await producer.sendOffset(name, anchor, { offset: last.number + 1, metadata: markOf(last) });
      } catch (error) {
        // Readers wait for an open transaction. If this fails too, the next producer or the broker ends it.
        await producer.endTransaction("abort").catch(() => {});
        throw error;
      }
      return await producer.endTransaction("commit");
    } catch (error) {
      if (attempt === ATTEMPTS || !isBrokerError(error, ...SHUT_OUT)) throw error;
    }
  }
}

/** What is stored beside the number, in Kafka, for later jobs to read. */
function markOf({ run, token }: NumberedBatch): string {
  return `beamline:v1:${run.id}:${token}`;
}

/** The batches that lie past what Kafka says has been committed. */
export function unwritten(
  name: string,
  batches: readonly NumberedBatch[],
  committed: { readonly offset: number; readonly metadata: string } | undefined,
): readonly NumberedBatch[] {
  const [first] = batches;
  // Kafka forgets the offsets of a group that has been idle for days, by which time no replay is pending.
  if (first === undefined || committed === undefined) return batches;
  if (!committed.metadata.startsWith(`beamline:v1:${first.run.id}:`)) {
    if (first.number === 0) return batches;
    throw new BeamlineError(
      "invalid-pipeline",
      `Another job has written under the id of "${name}" since this one did. Give each sink its own exactlyOnce.id.`,
    );
  }
  const lastCommitted = batches.find(({ number }) => number === committed.offset - 1);
  if (lastCommitted !== undefined && markOf(lastCommitted) !== committed.metadata) {
    throw new BeamlineError(
      "invalid-pipeline",
      `"${name}" had written past the checkpoint that this job was restored from, so what is new cannot be told. ` +
        "Restore from the latest checkpoint, or choose a new exactlyOnce.id and accept duplicates.",
    );
  }
  return batches.filter(({ number }) => number >= committed.offset);
}
