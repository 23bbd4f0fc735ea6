import { oneOf, wholeNumber } from "../../arguments.js";
import { BeamlineError, describeKind, invalidStep } from "../../errors.js";
import { nodeOf } from "../../graph/handles.js";
import { type PCollection, type Transform, transform } from "../../pcollection.js";
import { writeAtLeastOnce } from "./at-least-once.js";
import { CLIENT_PACKAGE } from "./client.js";
import { checkConnection, type KafkaConnection } from "./connection.js";
import { writeExactlyOnce } from "./exactly-once.js";
import { encoderFor, type KafkaWriteFormat, toBytes } from "./formats.js";
import type { KafkaCompression } from "./producer.js";
import type { EncodedMessage, KafkaMessage } from "./record.js";
import { isTopicName, topicProblem } from "./topics.js";

/** What `writeKafka` writes: a `[key, value]` pair, or a record with more to it. */
export type KafkaInput<Key, Value> = readonly [Key | null, Value | null] | KafkaMessage<Key, Value>;

/** What `writeKafka` takes. */
export interface WriteKafkaOptions<Key, Value> extends KafkaConnection {
  /** A topic that exists, or a function that chooses one for each record. */
  readonly topic: string | ((message: KafkaMessage<Key, Value>) => string);
  /** Needed unless keys are text or bytes. */
  readonly key?: KafkaWriteFormat<Key>;
  /** Needed unless values are text or bytes. */
  readonly value?: KafkaWriteFormat<Value>;
  /** Default `"none"`. */
  readonly compression?: KafkaCompression;
  /** Writes in transactions, so that a read-committed consumer sees each record once, whatever fails. */
  readonly exactlyOnce?: {
    /** Names the transactional ids and consumer groups `<id>-0`, `<id>-1`, ... No two running sinks may share it. */
    readonly id: string;
    /** How many workers can write at once. Default 4. */
    readonly shards?: number;
  };
}

const COMPRESSIONS = ["none", "gzip", "snappy", "lz4"];
const DEFAULT_SHARDS = 4;

/**
 * Writes each element to Kafka: at least once, or with `exactlyOnce` exactly once.
 *
 * ```ts
 * counts.apply(writeKafka({ brokers: "localhost:9092", topic: "counts", value: "json" }));
 * ```
 */
export function writeKafka<Key = never, Value = never>(
  options: WriteKafkaOptions<Key, Value>,
): Transform<PCollection<KafkaInput<Key, Value>>, void> {
  return transform("WriteKafka", (input: PCollection<KafkaInput<Key, Value>>) => {
    const { graph } = nodeOf(input);
    const step = graph.scopeName;
    const connection = checkConnection(step, options ?? {});
    const { compression = "none", exactlyOnce } = options;
    oneOf(compression, "compression", COMPRESSIONS, step);
    graph.usePeer(CLIENT_PACKAGE);
    const messages = input.map(messageEncoder(step, options), { name: "Encode" });
    if (exactlyOnce === undefined) return writeAtLeastOnce(messages, connection, compression);

    const id = exactlyOnce?.id;
    const shards = wholeNumber(exactlyOnce?.shards ?? DEFAULT_SHARDS, "exactlyOnce.shards", 1, step);
    if (typeof id !== "string" || id === "") {
      throw invalidStep(step, 'needs a name for its transactions, as in exactlyOnce: { id: "orders-sink" }.');
    }
    writeExactlyOnce(messages, { connection, compression, id, shards });
  });
}

function messageEncoder<Key, Value>(
  step: string,
  options: WriteKafkaOptions<Key, Value>,
): (element: KafkaInput<Key, Value>) => EncodedMessage {
  const { topic } = options;
  if (typeof topic !== "function" && !isTopicName(topic)) throw invalidStep(step, topicProblem(topic));
  const writeKey = encoderFor(step, "key", options.key);
  const writeValue = encoderFor(step, "value", options.value);
  return (element) => {
    const message = asMessage(element);
    const { headers = [], timestamp = null } = message;
    const target = typeof topic === "function" ? topic(message) : topic;
    if (target !== topic && !isTopicName(target)) throw new BeamlineError("usage", `It ${topicProblem(target)}`);
    if (timestamp !== null && !(Number.isSafeInteger(timestamp) && timestamp >= 0)) {
      throw new BeamlineError("usage", `A record's timestamp must be whole milliseconds since 1970; got ${timestamp}.`);
    }
    const pairs = Symbol.iterator in headers ? [...headers] : Object.entries(headers);
    return [target, writeKey(message.key), writeValue(message.value), pairs.map(encodeHeader), timestamp];
  };
}

function asMessage<Key, Value>(element: KafkaInput<Key, Value>): KafkaMessage<Key, Value> {
  if (Array.isArray(element) && element.length === 2) return { key: element[0], value: element[1] };
  if (typeof element === "object" && element !== null && "value" in element) return element;
  throw new BeamlineError(
    "invalid-pipeline",
    `Its input must be [key, value] pairs or { key, value } records; got ${describeKind(element)}. ` +
      "Add .map((value) => ({ value })) before it.",
  );
}

function encodeHeader([name, value]: readonly [string, unknown]): [string, Uint8Array | null] {
  const bytes = toBytes(value);
  if (bytes !== undefined) return [name, bytes];
  throw new BeamlineError("coding", `The header "${name}" must be text, bytes or null; got ${describeKind(value)}.`);
}
