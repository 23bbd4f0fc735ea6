import { randomInt, randomUUID } from "node:crypto";
import type { PCollection } from "../../pcollection.js";
import { state } from "../../state/state.js";
import type { Metrics } from "../../steps/context.js";
import { timestamped } from "../../steps/emission.js";
import { globalWindow } from "../../windowing/window-fn.js";
import { settleAll } from "../settle-all.js";
import { KafkaCluster } from "./cluster.js";
import type { ConnectionSettings } from "./connection.js";
import { keyHash } from "./key-hash.js";
import type { KafkaCompression } from "./producer.js";
import { type EncodedMessage, sizeOf } from "./record.js";
import { commitBatches, type NumberedBatch, type ShardRun } from "./shard-writer.js";
import { reportTopics } from "./topics.js";

/** The checked settings of an exactly-once sink. */
interface ExactlyOnceSettings {
  readonly connection: ConnectionSettings;
  readonly compression: KafkaCompression;
  readonly id: string;
  readonly shards: number;
}

/** Large enough that state is touched seldom, and small enough for any runner's elements. */
const BATCH_BYTES = 256 << 10;
/** A bundle commits early when it holds this much, so that memory and a transaction's length stay bounded. */
const TRANSACTION_BYTES = 8 << 20;

/**
 * Messages are gathered into batches, which each shard numbers in its state. Stable input makes the runner store them
 * before they are written, so a replay brings the same batches under the same numbers, and the writer skips those that
 * Kafka has committed. Nothing rests on bundle finalization, whose callbacks die with their worker.
 */
export function writeExactlyOnce(messages: PCollection<EncodedMessage>, settings: ExactlyOnceSettings): void {
  const batches = gatherBatches(messages.window(globalWindow(), { name: "OneWindow" }), settings.shards);
  commitInOrder(numberBatches(batches), settings);
}

interface OpenBatch {
  readonly messages: EncodedMessage[];
  bytes: number;
  earliest: number;
}

function gatherBatches(messages: PCollection<EncodedMessage>, shards: number): PCollection<[number, EncodedMessage[]]> {
  const close = (shard: number, batch: OpenBatch) =>
    timestamped<[number, EncodedMessage[]]>([shard, batch.messages], batch.earliest);
  return messages.parDo({
    name: "Batch",
    allowedSkew: Infinity,
    setup: () => ({ open: new Map<number, OpenBatch>(), keyless: randomInt(shards) }),
    process(message, { instance, timestamp }) {
      const [, key] = message;
      // A key keeps to one shard, and so to its order.
      const shard = key === null ? instance.keyless : keyHash(key) % shards;
      const batch = instance.open.get(shard) ?? { messages: [], bytes: 0, earliest: timestamp };
      instance.open.set(shard, batch);
      batch.messages.push(message);
      batch.bytes += sizeOf(message);
      batch.earliest = Math.min(batch.earliest, timestamp);
      if (batch.bytes < BATCH_BYTES) return;
      instance.open.delete(shard);
      instance.keyless = randomInt(shards);
      return [close(shard, batch)];
    },
    finishBundle({ instance }) {
      const batches = [...instance.open].map(([shard, batch]) => close(shard, batch));
      instance.open.clear();
      instance.keyless = randomInt(shards);
      return batches;
    },
  });
}

function numberBatches(batches: PCollection<[number, EncodedMessage[]]>): PCollection<[number, NumberedBatch]> {
  return batches.parDo({
    name: "Number",
    state: { counter: state.value<{ run: ShardRun; next: number }>() },
    process([shard, messages], { state: { counter } }): [number, NumberedBatch][] {
      const { run, next } = counter.get() ?? { run: { id: randomUUID(), topic: messages[0]?.[0] ?? "" }, next: 0 };
      counter.set({ run, next: next + 1 });
      return [[shard, { run, number: next, token: randomUUID(), messages }]];
    },
  });
}

function commitInOrder(batches: PCollection<[number, NumberedBatch]>, settings: ExactlyOnceSettings): void {
  batches.parDo({
    name: "Commit",
    stableInput: true,
    state: { next: state.value<number>(), early: state.map<number, NumberedBatch>() },
    setup: async () => new PendingBatches(await KafkaCluster.open(settings.connection), settings),
    // State runs ahead of Kafka until the bundle ends, which is safe: it is kept only if the bundle succeeds.
    async process([shard, batch], { state: { next, early }, instance, metrics }) {
      let number = next.get() ?? 0;
      if (batch.number > number) early.set(batch.number, batch);
      if (batch.number !== number) return;
      for (let due: NumberedBatch | undefined = batch; due !== undefined; due = await early.get(++number)) {
        if (due !== batch) early.delete(number);
        if (instance.add(shard, due)) await instance.commit(metrics);
      }
      next.set(number);
    },
    finishBundle: ({ instance, metrics }) => instance.commit(metrics),
    teardown: ({ instance }) => instance.cluster.close(),
  });
}

class PendingBatches {
  readonly cluster: KafkaCluster;
  readonly #settings: ExactlyOnceSettings;
  readonly #byShard = new Map<number, NumberedBatch[]>();
  #bytes = 0;

  constructor(cluster: KafkaCluster, settings: ExactlyOnceSettings) {
    this.cluster = cluster;
    this.#settings = settings;
  }

  /** Whether it is now time to commit. */
  add(shard: number, batch: NumberedBatch): boolean {
    const batches = this.#byShard.get(shard) ?? [];
    this.#byShard.set(shard, batches);
    batches.push(batch);
    for (const message of batch.messages) this.#bytes += sizeOf(message);
    return this.#bytes >= TRANSACTION_BYTES;
  }

  async commit(metrics: Metrics): Promise<void> {
    const { connection, compression, id } = this.#settings;
    const pending = [...this.#byShard];
    this.#byShard.clear();
    this.#bytes = 0;
    await settleAll(
      pending.map(([shard, batches]) => commitBatches(this.cluster, compression, `${id}-${shard}`, batches)),
    );
    for (const [, batches] of pending) for (const { messages } of batches) reportTopics(metrics, connection, messages);
  }
}
