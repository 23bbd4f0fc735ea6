/** A record that was read from Kafka. A null key or value stays apart from an empty one. */
export interface KafkaRecord<Key = string, Value = string> {
  /** The topic that it was read from. */
  readonly topic: string;
  /** Its partition's number, from 0. */
  readonly partition: number;
  /** Its place in the partition. */
  readonly offset: number;
  /** The time that Kafka stores with the record, in milliseconds. */
  readonly timestamp: number;
  /** Null for a record that has none. */
  readonly key: Key | null;
  /** Null for a tombstone. */
  readonly value: Value | null;
  /** In order; a name may repeat. */
  readonly headers: readonly (readonly [name: string, value: Uint8Array | null])[];
}

/** A header's value. Text is written as UTF-8. */
type HeaderValue = string | Uint8Array | null;

/** A record to write. A `KafkaRecord` is one too: its topic, partition and offset are ignored. */
export interface KafkaMessage<Key, Value> {
  /** Chooses the partition, as Kafka's Java producer would. */
  readonly key?: Key | null;
  /** Null writes a tombstone. */
  readonly value: Value | null;
  /** By name, or as `[name, value]` pairs, in which a name may repeat. */
  readonly headers?: Readonly<Record<string, HeaderValue>> | readonly (readonly [string, HeaderValue])[];
  /** In milliseconds. Default: the time of writing. */
  readonly timestamp?: number;
}

/** A record as bytes. The exactly-once sink keeps these in checkpoints, so fields may only be added at the end. */
export type EncodedMessage = readonly [
  topic: string,
  key: Uint8Array | null,
  value: Uint8Array | null,
  headers: readonly (readonly [string, Uint8Array | null])[],
  timestamp: number | null,
];

/** The most that Kafka's format adds to a record, and to each of its headers. */
const RECORD_OVERHEAD = 36;
const HEADER_OVERHEAD = 10;

/** An upper bound on the bytes that a message takes in a batch. */
export function sizeOf([, key, value, headers]: EncodedMessage): number {
  let size = RECORD_OVERHEAD + (key?.length ?? 0) + (value?.length ?? 0);
  for (const [name, bytes] of headers) size += HEADER_OVERHEAD + Buffer.byteLength(name) + (bytes?.length ?? 0);
  return size;
}
