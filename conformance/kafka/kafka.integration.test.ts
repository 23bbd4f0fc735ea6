import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { definePipeline, secret } from "beamline";
import { readKafka, writeKafka } from "beamline/io/kafka";
import { run } from "beamline/runner";
import { collect, collectWindowed } from "beamline/testing";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { fetchCommitted } from "../../sdk/io/kafka/offsets.js";
import { KafkaProducer } from "../../sdk/io/kafka/producer.js";
import { commitBatches } from "../../sdk/io/kafka/shard-writer.js";
import { range } from "../cases/numbers.js";
import { type KafkaBroker, startKafka } from "../peers/kafka.js";
import { readWithJava, writeWithJava } from "./java-client.js";
import { type SecureListener, secureListener } from "./secure-listener.js";

const PASSWORD = "correct-horse";
const PATIENCE = { timeout: 120_000, interval: 100 };
const ascending = (numbers) => numbers.map(Number).sort((a, b) => a - b);

let directory: string;
let secure: SecureListener;
let kafka: KafkaBroker;
let brokers: string;

beforeAll(async () => {
  directory = mkdtempSync(join(tmpdir(), "beamline-kafka-test-"));
  secure = await secureListener(directory, "me", PASSWORD);
  kafka = await startKafka(secure);
  ({ brokers } = kafka);
  for (const topic of ["from-java", "compressed", "transactions"]) await kafka.createTopic(topic);
  await kafka.createTopic("keyed-by-java", 7);
  await writeWithJava(kafka);
});

afterAll(async () => {
  await kafka?.stop();
  rmSync(directory, { recursive: true, force: true });
});

const read = (options, runOptions) =>
  collect((root) => root.apply(readKafka({ brokers, stop: "latest", ...options })), runOptions);
const values = async (options, runOptions) => (await read(options, runOptions)).map(({ value }) => value);

async function runToEnd(build, options) {
  const job = await run(definePipeline({ build }), options);
  await job.wait();
  return job;
}

async function topicOf(topic, records, partitions = 1) {
  await kafka.createTopic(topic, partitions);
  await kafka.produce(topic, records);
  return topic;
}

describe("what Kafka's own producer wrote", () => {
  test("keeps nulls, empty values, repeated headers and times", async () => {
    const records = await collectWindowed((root) =>
      root.apply(readKafka({ brokers, topic: "from-java", stop: "latest" })),
    );
    records.sort((a, b) => a.timestamp - b.timestamp);
    expect(records.map(({ timestamp, value: { offset, key, value } }) => [timestamp, offset, key, value])).toEqual([
      [1000, 0, null, "v"],
      [2000, 1, "", "v"],
      [3000, 2, "k", null],
      [4000, 3, "k", ""],
    ]);
    expect(records[0].value.headers).toEqual([
      ["h", Uint8Array.of(0x31)],
      ["h", null],
    ]);
  });

  test("is read under gzip, snappy, lz4 and zstd", async () => {
    const records = await read({ topic: "compressed" });
    expect(records.map(({ key, value }) => value === key.repeat(100_000))).toEqual([true, true, true, true]);
  });

  test("is read without its aborted transactions", async () => {
    expect((await read({ topic: "transactions" })).map(({ key }) => key).sort()).toEqual(["turn 1", "turn 4"]);
  });
});

test("Kafka's own consumer reads what we write, in the partitions that its producer would choose", async () => {
  await kafka.createTopic("keyed-by-us", 7);
  const codecs = ["none", "gzip", "snappy", "lz4"];
  for (const codec of codecs) await kafka.createTopic(codec);
  const job = await runToEnd((root) => {
    root
      .apply(readKafka({ brokers, topic: "keyed-by-java", stop: "latest" }))
      .apply(writeKafka({ brokers, topic: "keyed-by-us" }));
    const messages = root.create([
      {
        key: null,
        value: "é".repeat(50_000),
        timestamp: 1,
        headers: [
          ["h", "1"],
          ["h", null],
        ],
      },
      { key: "", value: null, timestamp: 2, headers: { name: Uint8Array.of(0x78) } },
    ]);
    for (const codec of codecs) messages.apply(writeKafka({ brokers, topic: () => codec, compression: codec }));
  });
  const found = await readWithJava(kafka, ["keyed-by-java", "keyed-by-us", ...codecs]);
  const inTopic = (name) => found.filter(({ topic }) => topic === name);
  const placed = (name) =>
    inTopic(name)
      .map(({ key, partition }) => `${key} in ${partition}`)
      .sort();
  expect(placed("keyed-by-us")).toHaveLength(40);
  expect(placed("keyed-by-us")).toEqual(placed("keyed-by-java"));
  for (const codec of codecs) {
    expect(inTopic(codec).map(({ timestamp, key, value, headers }) => [timestamp, key, value, headers])).toEqual([
      [1, "null", "é".repeat(50_000), "h=1,h=null"],
      [2, "", "null", "name=x"],
    ]);
  }
  const lineage = JSON.stringify(await job.metrics());
  for (const topic of ["keyed-by-java", "keyed-by-us", "lz4"])
    expect(lineage).toContain(`kafka:\`${brokers}\`.${topic}`);
});

describe("reading", () => {
  test("starts and stops at times and at offsets", async () => {
    const topic = await topicOf(
      "positions",
      range(10).map((n) => ({ value: `${n}`, timestamp: n * 1000 })),
    );
    expect(ascending(await values({ topic, start: new Date(2500), stop: new Date(6000) }))).toEqual([3, 4, 5]);
    expect(ascending(await values({ topic, start: () => 7, stop: () => 9 }))).toEqual([7, 8]);
    expect(await values({ topic, start: "latest" })).toEqual([]);
    expect(await values({ topic, start: new Date(60_000) })).toEqual([]);
    await expect(read({ topic, stop: new Date(Date.now() + 1e9) })).rejects.toThrow("lies in the future");
    await expect(read({ topic, stop: () => 1_000 })).rejects.toThrow("offset 1000, lies past the end");
  });

  test("goes on from a group's offsets, which it commits", async () => {
    const topic = await topicOf("grouped", [{ value: "first" }]);
    expect(await values({ topic, group: "readers" })).toEqual(["first"]);
    await kafka.produce(topic, [{ value: "second" }]);
    expect(await values({ topic, group: "readers" })).toEqual(["second"]);
  });

  test("names a bad record, or puts it aside", async () => {
    const topic = await topicOf(
      "mixed",
      ['{"at":5}', "{", '{"at":"x"}', '{"at":0.5}'].map((value) => ({ value })),
    );
    const options = { topic, value: z.object({ at: z.number() }), eventTime: ({ value }) => value.at };
    await expect(read(options)).rejects.toThrow(/offset 1 of partition 0 of "mixed".*deadLetter: true/s);
    const { main, failed } = await collectWindowed((root) =>
      root.apply(readKafka({ brokers, stop: "latest", deadLetter: true, ...options })),
    );
    expect(main.map(({ value, timestamp }) => [value.value, timestamp])).toEqual([[{ at: 5 }, 5]]);
    expect(failed.map(({ value }) => `${value.record.offset} ${value.reason}`).sort()).toEqual([
      expect.stringMatching(/^1 its value cannot be read.*JSON/),
      expect.stringMatching(/^2 its value cannot be read: field "at": /),
      expect.stringMatching(/^3 its event time must be/),
    ]);
  });

  test("does not pass over deleted records unless told to", async () => {
    const topic = await topicOf(
      "expiring",
      range(4).map((n) => ({ value: `${n}` })),
    );
    await kafka.admin.deleteRecords({ topics: [{ name: topic, partitions: [{ partition: 0, offset: 2n }] }] });
    await expect(read({ topic, start: () => 0 })).rejects.toThrow("offsets 0 to 1 of partition 0");
    expect(ascending(await values({ topic, start: () => 0, skipExpired: true }))).toEqual([2, 3]);
  });

  test("says so when a topic does not exist", async () => {
    await expect(read({ topic: "absent", timeout: "100ms" })).rejects.toThrow(/"absent".*no such topic/s);
  });

  test("gives every record once, wherever it is split and checkpointed", async () => {
    const topic = await topicOf(
      "many",
      range(3000).map((n) => ({ key: `${n}`, value: `${n}` })),
      3,
    );
    for (const chaos of [1, 2, 3]) expect(ascending(await values({ topic }, { chaos }))).toEqual(range(3000));
  });
});

test("TLS and SASL settings reach the client, and a wrong password is not repeated", async () => {
  const sasl = { mechanism: "PLAIN", username: "me", password: secret("KAFKA_TEST_PASSWORD") };
  const options = { brokers: secure.brokers, topic: "from-java", tls: { ca: secure.certificate }, sasl, timeout: "2s" };
  vi.stubEnv("KAFKA_TEST_PASSWORD", PASSWORD);
  expect(await read(options)).toHaveLength(4);
  await expect(read({ ...options, tls: true, timeout: "100ms" })).rejects.toThrow("self-signed certificate");
  vi.stubEnv("KAFKA_TEST_PASSWORD", "wrong-horse");
  const { message } = await read(options).catch((error) => error);
  expect(message).toContain("SASL_AUTHENTICATION_FAILED");
  expect(message).not.toContain("horse");
  vi.unstubAllEnvs();
});

test("a batch whose answer is lost is sent again over a new connection, and stored once", async () => {
  await kafka.createTopic("unanswered");
  const { produceV9, TimeoutError } = kafka.cluster.client;
  const send = produceV9.api.async;
  const spy = vi.spyOn(produceV9.api, "async").mockImplementationOnce(async (...request) => {
    await send(...request);
    throw new TimeoutError("Request timed out");
  });
  await kafka.produce("unanswered", [{ value: "once" }]);
  expect(new Set(spy.mock.calls.map(([connection]) => connection)).size).toBeGreaterThan(1);
  spy.mockRestore();
  expect(await kafka.consume("unanswered")).toHaveLength(1);
});

describe("exactly once", () => {
  test("a replay adds nothing, and ends the transaction that a dead worker left open", async () => {
    await kafka.createTopic("replayed");
    const message = (text) => ["replayed", null, Buffer.from(text), [], null];
    const batches = (...numbers) =>
      numbers.map((number) => ({
        run: { id: "run", topic: "replayed" },
        number,
        token: "t",
        messages: [message(`${number}`)],
      }));
    await commitBatches(kafka.cluster, "none", "replay-0", batches(0, 1));
    const dead = await KafkaProducer.open(kafka.cluster, "none", "replay-0");
    await dead.send([message("2")]);
    await commitBatches(kafka.cluster, "none", "replay-0", batches(0, 1, 2));
    await expect(dead.endTransaction("commit")).rejects.toThrow(/FENCED|EPOCH/);
    await commitBatches(kafka.cluster, "none", "replay-0", batches(2, 3));
    const records = await kafka.consumeUntil("replayed", (found) => found.at(-1)?.value === "3");
    expect(records.map(({ value }) => value)).toEqual(["0", "1", "2", "3"]);
  });

  test("holds when bundles are run again, and a second job under the same id loses nothing", async () => {
    await kafka.createTopic("once", 2);
    for (const chaos of [1, 2, 3]) {
      const messages = range(500).map((n) => [`${n % 20}`, `${(chaos - 1) * 500 + n}`]);
      const sink = writeKafka({ brokers, topic: "once", exactlyOnce: { id: "once" } });
      await runToEnd((root) => root.create(messages).reshuffle().apply(sink), { chaos });
    }
    const records = await kafka.consumeUntil("once", (found) => new Set(found.map(({ value }) => value)).size === 1500);
    expect(ascending(records.map(({ value }) => value))).toEqual(range(1500));
  });

  test("is refused on a runner that cannot hold its input stable", async () => {
    const sink = writeKafka({ brokers, topic: "once", exactlyOnce: { id: "once" } });
    await expect(runToEnd((root) => root.create([["k", "v"]]).apply(sink), { runner: "spark" })).rejects.toMatchObject({
      code: "unsupported",
    });
  });
});

test.each(["embedded", "prism", "flink"])(
  "on %s, windows close past idle partitions, new partitions are read, and offsets are committed",
  async (runner) => {
    const [input, output, group] = ["words", "counts", "counter"].map((name) => `${name}-${runner}`);
    // The key "k" keeps all three in one partition, so the other is idle from the start.
    await topicOf(
      input,
      ["a", "b", "a"].map((value) => ({ key: "k", value, timestamp: 5_500 })),
      2,
    );
    await kafka.createTopic(output);
    const job = await run(new URL("./fixtures/count-words.ts", import.meta.url), {
      runner,
      options: { brokers, input, output, group },
      ...(runner === "flink" && { checkpointInterval: "1s", parallelism: 2 }),
    });
    const failed = job.wait().then(() => Promise.reject(new Error("The job ended.")));
    failed.catch(() => {});
    const counts = async (isComplete) => {
      const records = await Promise.race([kafka.consumeUntil(output, isComplete), failed]);
      return records.map(({ key, value }) => ({ key, ...JSON.parse(value) }));
    };
    try {
      expect((await counts((found) => found.length >= 2)).sort((a, b) => a.n - b.n)).toEqual([
        { key: "b", n: 1, start: 5_000 },
        { key: "a", n: 2, start: 5_000 },
      ]);

      await kafka.admin.createPartitions({ topics: [{ name: input, count: 4, assignments: null }] });
      await vi.waitUntil(async () => (await kafka.cluster.partitionCount(input, 0)) === 4, PATIENCE);
      // Ahead of the clock, so that a slow machine cannot make them late.
      const timestamp = Date.now() + 2_000;
      await kafka.produce(
        input,
        range(20).map((n) => ({ key: `${n}`, value: "c", timestamp })),
      );
      expect(new Set((await kafka.consume(input)).map(({ partition }) => partition)).size).toBe(4);
      expect((await counts((found) => found.length >= 3)).slice(2)).toEqual([
        { key: "c", n: 20, start: timestamp - (timestamp % 1_000) },
      ]);

      const committed = () =>
        Promise.all(range(4).map((partition) => fetchCommitted(kafka.cluster, group, { topic: input, partition })));
      await vi.waitUntil(
        async () => (await committed()).reduce((sum, at) => sum + (at?.offset ?? 0), 0) === 23,
        PATIENCE,
      );
    } finally {
      await job.cancel();
    }
  },
);
