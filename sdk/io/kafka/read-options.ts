import { invalidStep } from "../../errors.js";
import { type Duration, toMillis, toPositiveMillis } from "../../time.js";
import type { TopicPartition } from "./cluster.js";
import { type ConnectionSettings, checkConnection, type KafkaConnection } from "./connection.js";
import type { RawRecord } from "./fetch.js";
import { type Decoded, decoderFor, type KafkaReadFormat } from "./formats.js";
import type { KafkaRecord } from "./record.js";
import { isTopicName, topicProblem } from "./topics.js";

/** A place in each partition: its start, its end, its first record at or after a time, or the offset from a function. */
export type KafkaPosition = "earliest" | "latest" | Date | ((partition: TopicPartition) => number);

/** What `readKafka` takes. */
export interface ReadKafkaOptions<
  Key extends KafkaReadFormat = "string",
  Value extends KafkaReadFormat = "string",
  DeadLetter extends boolean = false,
> extends KafkaConnection {
  /** One topic or several, which must exist. */
  readonly topic: string | readonly string[];
  /** Default `"string"`. */
  readonly key?: Key;
  /** Default `"string"`. */
  readonly value?: Value;
  /** Where to begin in a partition for which `group` has no offset. Default `"earliest"`. */
  readonly start?: KafkaPosition;
  /** Where to end, just before this place as it is when the job starts. With it, the collection is bounded. */
  readonly stop?: KafkaPosition;
  /** A consumer group with no members, whose offsets a new job starts from and a running one commits. */
  readonly group?: string;
  /** A record's event time. Default: its Kafka timestamp. */
  readonly eventTime?: (record: KafkaRecord<Decoded<Key>, Decoded<Value>>) => number | Date;
  /** How far a record's event time may lag behind the latest in its partition, or the clock, and not be late. Default 5 s. */
  readonly maxDelay?: Duration;
  /** Whether a partition with nothing to read lets the watermark follow the clock. Default true. */
  readonly advanceWhenIdle?: boolean;
  /** How often to look for new partitions, which holds the watermark back for as long. Default 2 s. */
  readonly discoverEvery?: Duration | "never";
  /** Goes on, with a warning, when records expired before they were read. Default false: the job fails. */
  readonly skipExpired?: boolean;
  /** Returns `{ main, failed }`, with the records that cannot be read in `failed`. Default false: the job fails. */
  readonly deadLetter?: DeadLetter;
}

/** Checked options, with defaults filled in and durations in milliseconds. */
export interface ReadSettings {
  readonly connection: ConnectionSettings;
  readonly topics: readonly string[];
  readonly start: KafkaPosition;
  readonly stop: KafkaPosition | undefined;
  readonly group: string | undefined;
  readonly maxDelay: number;
  readonly advanceWhenIdle: boolean;
  readonly discoverEvery: number | undefined;
  readonly skipExpired: boolean;
  readonly deadLetter: boolean;
  decode(record: RawRecord): KafkaRecord<unknown, unknown>;
  eventTime(record: KafkaRecord<unknown, unknown>): unknown;
}

/** Checks the options of `step` while the pipeline is built. */
export function checkReadOptions(
  step: string,
  options: ReadKafkaOptions<KafkaReadFormat, KafkaReadFormat, boolean>,
): ReadSettings {
  const { start = "earliest", stop, group, maxDelay = "5s", discoverEvery = "2s" } = options;
  const connection = checkConnection(step, options);
  const topics = [...new Set([options.topic].flat())];
  if (topics.length === 0) throw invalidStep(step, "needs at least one topic.");
  for (const topic of topics) if (!isTopicName(topic)) throw invalidStep(step, topicProblem(topic));
  for (const [name, position] of Object.entries({ start, stop })) {
    const isDate = position instanceof Date && !Number.isNaN(position.getTime());
    if (isDate || typeof position === "function" || [undefined, "earliest", "latest"].includes(position as string))
      continue;
    throw invalidStep(step, `needs "earliest", "latest", a valid Date or a function as its ${name}.`);
  }
  if (group !== undefined && (typeof group !== "string" || group === "")) {
    throw invalidStep(step, "needs a name as its group. Leave it out to commit no offsets.");
  }
  const readKey = decoderFor(step, "key", options.key);
  const readValue = decoderFor(step, "value", options.value);
  return {
    connection,
    topics,
    start,
    stop,
    group,
    maxDelay: toMillis(maxDelay, `The maxDelay of step "${step}"`),
    advanceWhenIdle: options.advanceWhenIdle ?? true,
    discoverEvery:
      discoverEvery === "never" || stop !== undefined
        ? undefined
        : toPositiveMillis(discoverEvery, `The discoverEvery of step "${step}"`),
    skipExpired: options.skipExpired ?? false,
    deadLetter: options.deadLetter ?? false,
    decode: (record) => ({ ...record, key: readKey(record.key), value: readValue(record.value) }),
    eventTime: options.eventTime ?? (({ timestamp }) => timestamp),
  };
}
