import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Admin } from "@platformatic/kafka";
import { freePort } from "../../runner-bridge/launchers/free-port.js";
import { startJava } from "../../runner-bridge/launchers/java.js";
import { mavenClassPath } from "../../runner-bridge/launchers/maven.js";
import { PINNED_VERSIONS } from "../../runner-bridge/launchers/versions.js";
import { KafkaCluster } from "../../sdk/io/kafka/cluster.js";
import { checkConnection } from "../../sdk/io/kafka/connection.js";
import { fetchRecords } from "../../sdk/io/kafka/fetch.js";
import { toBytes } from "../../sdk/io/kafka/formats.js";
import { findOffset } from "../../sdk/io/kafka/offsets.js";
import { KafkaProducer } from "../../sdk/io/kafka/producer.js";
import type { KafkaRecord } from "../../sdk/io/kafka/record.js";

const KAFKA_VERSION = "4.4.0";
const START_TIMEOUT_MS = 180_000;
const POLL_MS = 200;

/** A record for {@link KafkaBroker.produce}. */
export interface TestRecord {
  readonly key?: string | Uint8Array | null;
  readonly value: string | Uint8Array | null;
  readonly timestamp?: number;
}

/** A real broker on loopback. */
export interface KafkaBroker {
  /** `127.0.0.1:port` */
  readonly brokers: string;
  /** Kafka's jars, for running its own tools and clients. */
  readonly classPath: readonly string[];
  readonly admin: Admin;
  /** Beamline's own connection to it. */
  readonly cluster: KafkaCluster;
  createTopic(topic: string, partitions?: number): Promise<void>;
  produce(topic: string, records: readonly TestRecord[]): Promise<void>;
  /** All committed records of a topic as text, partition by partition. */
  consume(topic: string): Promise<KafkaRecord[]>;
  /** Reads a topic again and again until `isComplete`, and throws if that takes longer than `timeoutMs`. */
  consumeUntil(
    topic: string,
    isComplete: (records: KafkaRecord[]) => boolean,
    timeoutMs?: number,
  ): Promise<KafkaRecord[]>;
  stop(): Promise<void>;
}

/** More for the broker's configuration. */
export interface KafkaBrokerOptions {
  /** Further listeners, such as `SASL_SSL://127.0.0.1:port`. */
  readonly listeners?: readonly string[];
  readonly properties?: Readonly<Record<string, string>>;
}

/** Starts a cluster of one node, whose data goes when it stops. */
export async function startKafka(options: KafkaBrokerOptions = {}): Promise<KafkaBroker> {
  const classPath = await mavenClassPath({
    name: "the Kafka broker",
    // In this order, so that the logging interface is the one that fits its implementation.
    dependencies: [`org.slf4j:slf4j-simple:${PINNED_VERSIONS.slf4j}`, `org.apache.kafka:kafka_2.13:${KAFKA_VERSION}`],
  });
  const brokers = `127.0.0.1:${await freePort()}`;
  const directory = mkdtempSync(join(tmpdir(), "beamline-kafka-"));
  const configuration = join(directory, "kafka.properties");
  const properties = { ...propertiesOf(brokers, await freePort(), directory, options), ...options.properties };
  writeFileSync(
    configuration,
    Object.entries(properties)
      .map(([name, value]) => `${name}=${value}\n`)
      .join(""),
  );

  const java = { classPath, jvmOptions: ["-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"] };
  const clusterId = `A${randomBytes(16).toString("base64url").slice(1)}`;
  const format = ["format", "-t", clusterId, "-c", configuration];
  const formatter = startJava({
    ...java,
    name: "Kafka's storage tool",
    mainClass: "kafka.tools.StorageTool",
    args: format,
  });
  if ((await formatter.exited).code !== 0) throw new Error(`Kafka's storage tool failed:\n${formatter.logTail()}`);
  const server = startJava({ ...java, name: "The Kafka broker", mainClass: "kafka.Kafka", args: [configuration] });
  void server.exited.then(() => rmSync(directory, { recursive: true, force: true }));
  await server.waitForLine(/Kafka Server started/, START_TIMEOUT_MS);

  const admin = new Admin({ clientId: "test", bootstrapBrokers: [brokers], timeout: 60_000 });
  const cluster = await KafkaCluster.open(checkConnection("Test", { brokers }));
  return {
    brokers,
    classPath,
    admin,
    cluster,
    async createTopic(topic, partitions = 1) {
      await admin.createTopics({ topics: [topic], partitions, replicas: 1 });
    },
    async produce(topic, records) {
      const producer = await KafkaProducer.open(cluster, "none");
      await producer.send(
        records.map(({ key, value, timestamp }) => [
          topic,
          toBytes(key) ?? null,
          toBytes(value) ?? null,
          [],
          timestamp ?? null,
        ]),
      );
    },
    consume: (topic) => consume(cluster, topic),
    async consumeUntil(topic, isComplete, timeoutMs = 120_000) {
      for (const deadline = Date.now() + timeoutMs; ; await sleep(POLL_MS)) {
        const records = await consume(cluster, topic);
        if (isComplete(records)) return records;
        if (Date.now() > deadline) throw new Error(`"${topic}" is not complete; it holds ${records.length} records.`);
      }
    },
    async stop() {
      await Promise.all([admin.close(), cluster.close()]);
      await server.stop(0);
    },
  };
}

function propertiesOf(
  brokers: string,
  controllerPort: number,
  directory: string,
  { listeners = [] }: KafkaBrokerOptions,
): Record<string, string | number> {
  return {
    "process.roles": "broker,controller",
    "node.id": 1,
    listeners: [`PLAINTEXT://${brokers}`, `CONTROLLER://127.0.0.1:${controllerPort}`, ...listeners].join(","),
    "controller.listener.names": "CONTROLLER",
    "controller.quorum.voters": `1@127.0.0.1:${controllerPort}`,
    "log.dirs": join(directory, "data"),
    // Tests write records with old timestamps, which must not expire.
    "log.retention.ms": -1,
    "log.cleaner.dedupe.buffer.size": 4 << 20,
    "auto.create.topics.enable": "false",
    "group.initial.rebalance.delay.ms": 0,
    "offsets.topic.replication.factor": 1,
    "offsets.topic.num.partitions": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 1,
  };
}

async function consume(cluster: KafkaCluster, topic: string): Promise<KafkaRecord[]> {
  const text = (bytes: Uint8Array | null): string | null => bytes && Buffer.from(bytes).toString();
  const all: KafkaRecord[] = [];
  const count = await cluster.partitionCount(topic, 0);
  for (let partition = 0; partition < count; partition++) {
    const source = { topic, partition };
    const end = await findOffset(cluster, source, "latest");
    for (let offset = await findOffset(cluster, source, "earliest"); offset < end; ) {
      const { records, nextOffset } = await fetchRecords(cluster, source, offset);
      for (const record of records) all.push({ ...record, key: text(record.key), value: text(record.value) });
      offset = nextOffset;
    }
  }
  return all;
}
