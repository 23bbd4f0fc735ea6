import { randomInt } from "node:crypto";
import type { MessageRecord } from "@platformatic/kafka";
import { asBuffer } from "../../../proto/as-buffer.js";
import { settleAll } from "../settle-all.js";
import type { KafkaCluster, TopicPartition } from "./cluster.js";
import { keyHash } from "./key-hash.js";
import { type CommittedOffset, describePartition } from "./offsets.js";
import { type EncodedMessage, sizeOf } from "./record.js";

/** How batches of records are compressed. */
export type KafkaCompression = "none" | "gzip" | "snappy" | "lz4";

/** Well within the 1 MB that a broker accepts by default. */
const BATCH_BYTES = 512 << 10;
/** Sequence numbers are 31 bits, and wrap. */
const SEQUENCE_LIMIT = 2 ** 31;
const ALL_REPLICAS = -1;
/** Less than the client waits for an answer, so that the broker's own reason for a delay arrives. */
const REPLICATION_TIMEOUT_MS = 20_000;
/** How long the open transaction of a dead worker holds readers up, unless a successor ends it first. */
const TRANSACTION_TIMEOUT_MS = 60_000;

interface Identity {
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

interface PartitionLoad extends TopicPartition {
  readonly messages: EncodedMessage[];
}

/** An idempotent producer: the broker drops a batch that a retry sends twice. Discard it after an error. */
export class KafkaProducer {
  readonly #cluster: KafkaCluster;
  readonly #identity: Identity;
  readonly #compression: KafkaCompression;
  readonly #transactionalId: string | undefined;
  readonly #sequences = new Map<string, number>();
  #nextKeyless = randomInt(1 << 20);

  /** With a `transactionalId`, this shuts out every earlier producer of that id, and aborts its open transaction. */
  static async open(
    cluster: KafkaCluster,
    compression: KafkaCompression,
    transactionalId?: string,
  ): Promise<KafkaProducer> {
    const recipient = transactionalId === undefined ? "anyBroker" : { transaction: transactionalId };
    const identity = await cluster.request("start a producer", recipient, (connection) =>
      cluster.client.initProducerIdV4.api.async(connection, transactionalId ?? null, TRANSACTION_TIMEOUT_MS, -1n, -1),
    );
    return new KafkaProducer(cluster, identity, compression, transactionalId);
  }

  private constructor(cluster: KafkaCluster, identity: Identity, compression: KafkaCompression, id?: string) {
    this.#cluster = cluster;
    this.#identity = { producerId: identity.producerId, producerEpoch: identity.producerEpoch };
    this.#compression = compression;
    this.#transactionalId = id;
  }

  /** Resolves once all in-sync replicas hold the messages, in order within each partition. One call at a time. */
  async send(messages: readonly EncodedMessage[]): Promise<void> {
    const loads = await this.#assignPartitions(messages);
    if (loads.length === 0) return;
    if (this.#transactionalId !== undefined) await this.#enlist(this.#transactionalId, loads);
    await settleAll(loads.map((load) => this.#sendToPartition(load)));
  }

  /** Makes a group's offset part of the open transaction. */
  async sendOffset(group: string, { topic, partition }: TopicPartition, stored: CommittedOffset): Promise<void> {
    const { addOffsetsToTxnV3, txnOffsetCommitV3 } = this.#cluster.client;
    const { producerId, producerEpoch } = this.#identity;
    const id = this.#transactionalId ?? "";
    const action = `store an offset of the group "${group}" in a transaction`;
    await this.#cluster.request(action, { transaction: id }, (connection) =>
      addOffsetsToTxnV3.api.async(connection, id, producerId, producerEpoch, group),
    );
    const offset = {
      partitionIndex: partition,
      committedOffset: BigInt(stored.offset),
      committedLeaderEpoch: -1,
      committedMetadata: stored.metadata,
    };
    const topics = [{ name: topic, partitions: [offset] }];
    await this.#cluster.request(action, { group }, (connection) =>
      txnOffsetCommitV3.api.async(connection, id, group, producerId, producerEpoch, -1, "", null, topics),
    );
  }

  /** Ends the transaction, which began with the first `send` or `sendOffset`. */
  async endTransaction(outcome: "commit" | "abort"): Promise<void> {
    const { producerId, producerEpoch } = this.#identity;
    const id = this.#transactionalId ?? "";
    await this.#cluster.request(`${outcome} the transaction "${id}"`, { transaction: id }, (connection) =>
      this.#cluster.client.endTxnV3.api.async(connection, id, producerId, producerEpoch, outcome === "commit"),
    );
  }

  async #assignPartitions(messages: readonly EncodedMessage[]): Promise<PartitionLoad[]> {
    const byTopic = new Map<string, PartitionLoad[]>();
    // Messages without a key stay together for a call, which makes for few, large batches.
    const keyless = this.#nextKeyless++;
    for (const message of messages) {
      const [topic, key] = message;
      let loads = byTopic.get(topic);
      if (loads === undefined) {
        const length = await this.#cluster.partitionCount(topic);
        loads = Array.from({ length }, (_, partition) => ({ topic, partition, messages: [] }));
        byTopic.set(topic, loads);
      }
      const hash = key === null ? keyless : keyHash(key);
      loads[hash % loads.length]?.messages.push(message);
    }
    return [...byTopic.values()].flat().filter((load) => load.messages.length > 0);
  }

  async #enlist(transactionalId: string, loads: readonly PartitionLoad[]): Promise<void> {
    const topics = [...new Set(loads.map(({ topic }) => topic))].map((name) => ({
      name,
      partitions: loads.filter(({ topic }) => topic === name).map(({ partition }) => partition),
    }));
    // Later versions of this call are for brokers, and need the cluster's own permissions.
    const { addPartitionsToTxnV3 } = this.#cluster.client;
    await this.#cluster.request("begin a transaction", { transaction: transactionalId }, (connection) =>
      addPartitionsToTxnV3.api.async(connection, [{ transactionalId, ...this.#identity, verifyOnly: false, topics }]),
    );
  }

  async #sendToPartition(load: PartitionLoad): Promise<void> {
    const now = Date.now();
    let batch: MessageRecord[] = [];
    let bytes = 0;
    for (const message of load.messages) {
      const size = sizeOf(message);
      if (batch.length > 0 && bytes + size > BATCH_BYTES) {
        await this.#sendBatch(load, batch);
        batch = [];
        bytes = 0;
      }
      batch.push(toClientRecord(message, load.partition, now));
      bytes += size;
    }
    await this.#sendBatch(load, batch);
  }

  async #sendBatch(target: TopicPartition, batch: MessageRecord[]): Promise<void> {
    const { produceV9, NumericMap } = this.#cluster.client;
    const name = `${target.topic}:${target.partition}`;
    const sequence = this.#sequences.get(name) ?? 0;
    const options = {
      ...this.#identity,
      transactionalId: this.#transactionalId,
      compression: this.#compression,
      sequences: new NumericMap([[name, sequence]]),
    };
    await this.#cluster.request(`write to ${describePartition(target)}`, target, (connection) =>
      produceV9.api.async(connection, ALL_REPLICAS, REPLICATION_TIMEOUT_MS, batch, options),
    );
    this.#sequences.set(name, (sequence + batch.length) % SEQUENCE_LIMIT);
  }
}

function toClientRecord(message: EncodedMessage, partition: number, now: number): MessageRecord {
  const [topic, key, value, headers, timestamp] = message;
  // The client writes nulls, although its types do not say so. Its map is keyed by identity, so names may repeat.
  return {
    topic,
    partition,
    key: key && asBuffer(key),
    value: value && asBuffer(value),
    headers:
      headers.length === 0
        ? undefined
        : new Map(headers.map(([name, bytes]) => [Buffer.from(name), bytes && asBuffer(bytes)])),
    timestamp: BigInt(timestamp ?? now),
  } as MessageRecord;
}
