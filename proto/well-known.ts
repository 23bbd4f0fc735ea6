import type { Duration, Struct, Timestamp, Value } from "./messages.js";

/** What a protobuf `Struct` can hold. */
type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const NANOS_PER_MILLI = 1_000_000;

function toValue(value: unknown): Value {
  if (value === null || value === undefined) return { nullValue: "NULL_VALUE" };
  if (typeof value === "string") return { stringValue: value };
  if (typeof value === "number") return { numberValue: value };
  if (typeof value === "boolean") return { boolValue: value };
  // A Struct's numbers are doubles, so Beam sends long integers as text.
  if (typeof value === "bigint") return { stringValue: String(value) };
  if (Array.isArray(value)) return { listValue: { values: value.map(toValue) } };
  if (typeof value === "object") return { structValue: toStruct(value) };
  throw new TypeError(`A Struct cannot hold a ${typeof value}.`);
}

function fromValue(value: Value): JsonValue {
  if (value.structValue) return fromStruct(value.structValue);
  if (value.listValue) return (value.listValue.values ?? []).map(fromValue);
  return value.stringValue ?? value.numberValue ?? value.boolValue ?? null;
}

/** A plain object as a `Struct`. As in JSON, properties that are `undefined` are left out. */
export function toStruct(object: object): Struct {
  const entries = Object.entries(object).filter(([, value]) => value !== undefined);
  return { fields: Object.fromEntries(entries.map(([key, value]) => [key, toValue(value)])) };
}

/** A `Struct` as a plain object. */
export function fromStruct(struct: Struct | undefined): Record<string, JsonValue> {
  return Object.fromEntries(Object.entries(struct?.fields ?? {}).map(([key, value]) => [key, fromValue(value)]));
}

const wholeMillis = (millis: number | bigint): bigint =>
  typeof millis === "bigint" ? millis : BigInt(Math.floor(millis));

/** Milliseconds since the epoch as a `Timestamp`, whose nanoseconds count forwards even before 1970. */
export function toTimestamp(millis: number | bigint): Timestamp {
  const total = wholeMillis(millis);
  const rest = ((total % 1000n) + 1000n) % 1000n;
  return { seconds: (total - rest) / 1000n, nanos: Number(rest) * NANOS_PER_MILLI };
}

/** A `Timestamp` as milliseconds since the epoch, rounded down. A bigint, since Beam's extreme times lie past 2^53. */
export function fromTimestamp(timestamp: Timestamp | undefined): bigint {
  return (timestamp?.seconds ?? 0n) * 1000n + BigInt(Math.floor((timestamp?.nanos ?? 0) / NANOS_PER_MILLI));
}

/** Milliseconds as a `Duration`, whose two parts share a sign. */
export function toDuration(millis: number | bigint): Duration {
  const total = wholeMillis(millis);
  return { seconds: total / 1000n, nanos: Number(total % 1000n) * NANOS_PER_MILLI };
}

/** A `Duration` as whole milliseconds. */
export function fromDuration(duration: Duration | undefined): bigint {
  return (duration?.seconds ?? 0n) * 1000n + BigInt(Math.trunc((duration?.nanos ?? 0) / NANOS_PER_MILLI));
}
