import { once } from "node:events";
import { createServer } from "node:net";
import { secret } from "beamline";
import { readKafka, writeKafka } from "beamline/io/kafka";
import { collect } from "beamline/testing";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { KafkaCluster } from "./cluster.js";
import { checkConnection } from "./connection.js";
import { decoderFor, encoderFor } from "./formats.js";

// It hangs up on whoever connects.
const notKafka = createServer((socket) => socket.destroy());
const settings = { brokers: "", topic: "t" };

beforeAll(async () => {
  await once(notKafka.listen(0, "127.0.0.1"), "listening");
  settings.brokers = `127.0.0.1:${notKafka.address().port}`;
});
afterAll(() => void notKafka.close());

describe("wrong options are refused while the pipeline is built", () => {
  test.each([
    [{ brokers: undefined }, 'Step "ReadKafka" needs brokers'],
    [{ brokers: "127.0.0.1:70000" }, "host:port"],
    [{ topic: [] }, "at least one topic"],
    [{ topic: "a b" }, `a topic's name`],
    [{ start: "beginning" }, "as its start"],
    [{ stop: new Date(Number.NaN) }, "as its stop"],
    [{ value: "avro" }, "a zod schema or a function as its value"],
    [{ group: "" }, "as its group"],
    [{ maxDelay: "5 seconds" }, "maxDelay"],
    [{ sasl: { mechanism: "GSSAPI" } }, "sasl.mechanism"],
    [{ sasl: { mechanism: "PLAIN", username: "me", password: "hunter2" } }, 'sasl.password as secret("NAME")'],
  ])("readKafka(%o)", async (change, message) => {
    await expect(collect((root) => root.apply(readKafka({ ...settings, ...change })))).rejects.toThrow(message);
  });

  test("a broker's URL is refused without its password being shown", async () => {
    const brokers = `kafka://me:hunter2@${settings.brokers}`;
    await expect(write([], { brokers })).rejects.toThrow(`with no scheme; got "...@${settings.brokers}"`);
  });

  test.each([
    [{ topic: undefined }, `Step "WriteKafka" needs a topic's name`],
    [{ compression: "zip" }, 'compression to be "none", "gzip", "snappy" or "lz4"'],
    [{ exactlyOnce: true }, "exactlyOnce: { id:"],
    [{ exactlyOnce: { id: "x", shards: 0 } }, "exactlyOnce.shards to be a whole number, 1 or more; got 0"],
  ])("writeKafka(%o)", async (change, message) => {
    await expect(write([], change)).rejects.toThrow(message);
  });
});

function write(elements, change) {
  return collect((root) => {
    const input = root.create(elements);
    input.apply(writeKafka({ ...settings, ...change }));
    return input;
  });
}

test.each([
  ["text", {}, "[key, value] pairs or { key, value } records; got a string"],
  [["k", 1], {}, 'got a number. Set value: "json"'],
  [["k", "\u{1f600}".slice(1)], {}, "half of a surrogate pair"],
  [{ value: "v", headers: new Map([["n", 1]]) }, {}, 'header "n" must be text'],
  [["k", { n: Number.NaN }], { value: "json" }, 'cannot hold NaN in the field "n"'],
  [{ value: "v", headers: { n: 1 } }, {}, 'header "n" must be text'],
  [{ value: "v", timestamp: 1.5 }, {}, "whole milliseconds"],
  [{ value: "a/b" }, { topic: ({ value }) => value }, `a topic's name`],
])("writing %o is refused with the reason", async (element, change, message) => {
  await expect(write([element], change)).rejects.toThrow(message);
});

test("a missing secret is named", async () => {
  const sasl = { mechanism: "PLAIN", username: "me", password: secret("BEAMLINE_TEST_UNSET") };
  await expect(write([["k", "v"]], { sasl })).rejects.toThrow("BEAMLINE_TEST_UNSET is missing");
});

test("a server that is not Kafka is an error that names the address", async () => {
  const { brokers } = settings;
  const reading = collect((root) => root.apply(readKafka({ brokers, topic: "t", stop: "latest", timeout: "100ms" })));
  await expect(reading).rejects.toThrow(new RegExp(`ReadKafka.*Kafka at ${brokers}.*Check brokers, tls and sasl`, "s"));
});

test("formats keep null and empty apart, and never garble text", () => {
  const readText = decoderFor("Read", "key", "string");
  expect([null, Buffer.from(""), Buffer.from("\ufeffé")].map(readText)).toEqual([null, "", "\ufeffé"]);
  expect(() => readText(Uint8Array.of(0xe9))).toThrow("its key cannot be read: it is not UTF-8");
  const readRow = decoderFor("Read", "value", z.object({ n: z.number() }));
  expect(readRow(Buffer.from('\ufeff{"n":1}'))).toEqual({ n: 1 });
  expect(() => readRow(Buffer.from('{"n":"1"}'))).toThrow('its value cannot be read: field "n": ');
  expect([null, "", 0].map(encoderFor("Write", "value", "json"))).toEqual([null, Buffer.from('""'), Buffer.from("0")]);
});

test("a schema reads back what was written as JSON, with every digit", () => {
  const schema = z.object({ at: z.date(), id: z.bigint(), raw: z.instanceof(Uint8Array) });
  const record = { at: new Date(5), id: 2n ** 62n + 1n, raw: Uint8Array.of(1, 255) };
  expect(decoderFor("Read", "value", schema)(encoderFor("Write", "value", "json")(record))).toEqual(record);
  expect(decoderFor("Read", "key", z.bigint())(Buffer.from("9007199254740993"))).toBe(9007199254740993n);
});

test("a topic with no partitions yet is an error, and not a place to lose records", async () => {
  const cluster = await KafkaCluster.open(checkConnection("Write", { ...settings, timeout: "50ms" }));
  const metadata = { brokers: [], topics: [{ partitions: [] }] };
  const answer = vi.spyOn(cluster.client.metadataV9.api, "async").mockResolvedValue(metadata);
  const connect = vi.spyOn(cluster.client.ConnectionPool.prototype, "getFirstAvailable").mockResolvedValue({});
  await expect(cluster.partitionCount("t")).rejects.toThrow("LEADER_NOT_AVAILABLE");
  for (const spy of [answer, connect]) spy.mockRestore();
  await cluster.close();
});
