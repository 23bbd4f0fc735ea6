import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "./coder.js";
import { wrongValue } from "./coding-error.js";

/** Beam's bytes coder. */
export const bytesCoder: Coder<Uint8Array> = {
  urn: CODER_URNS.bytes,
  components: [],
  encode: (value, writer) => writer.writeBytes(checkedBytes(value)),
  decode: (reader) => reader.readBytes(),
  encodeUnnested: (value, writer) => writer.writeRaw(checkedBytes(value)),
  decodeUnnested: (reader) => reader.readRaw(reader.remaining),
};

/** Beam's UTF-8 string coder. */
export const stringCoder: Coder<string> = {
  urn: CODER_URNS.stringUtf8,
  components: [],
  encode: (value, writer) => writer.writeString(checkedString(value)),
  decode: (reader) => reader.readString(),
  encodeUnnested: (value, writer) => writer.writeUtf8(checkedString(value)),
  decodeUnnested: (reader) => reader.readUtf8(reader.remaining),
};

/** Beam's 64-bit varint coder, read as a number. */
export const intCoder: Coder<number> = {
  urn: CODER_URNS.varint,
  components: [],
  encode(value, writer) {
    if (!Number.isSafeInteger(value)) throw wrongValue("The int coder", "a whole number within 2^53", value);
    writer.writeVarint(value);
  },
  decode: (reader) => reader.readVarint(),
};

/** Beam's 64-bit varint coder, read as a bigint. */
export const bigintCoder: Coder<bigint> = {
  urn: CODER_URNS.varint,
  // Runners and other SDKs ignore a varint's payload, and it keeps them from merging this coder with intCoder.
  payload: new TextEncoder().encode("bigint"),
  components: [],
  encode(value, writer) {
    if (!isInt64(value)) throw wrongValue("The bigint coder", "a bigint from -2^63 to 2^63 - 1", value);
    writer.writeVarBigint(value);
  },
  decode: (reader) => reader.readVarBigint(),
};

/** Beam's double coder. */
export const doubleCoder: Coder<number> = {
  urn: CODER_URNS.double,
  components: [],
  encode(value, writer) {
    if (typeof value !== "number") throw wrongValue("The double coder", "a number", value);
    writer.writeDouble(value);
  },
  decode: (reader) => reader.readDouble(),
};

/** Beam's boolean coder. */
export const boolCoder: Coder<boolean> = {
  urn: CODER_URNS.bool,
  components: [],
  encode(value, writer) {
    if (typeof value !== "boolean") throw wrongValue("The bool coder", "true or false", value);
    writer.writeByte(value ? 1 : 0);
  },
  decode: (reader) => reader.readBoolean(),
};

/** Whether `value` is a bigint that fits a signed 64-bit integer. */
export function isInt64(value: unknown): value is bigint {
  return typeof value === "bigint" && BigInt.asIntN(64, value) === value;
}

function checkedBytes(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  throw wrongValue("The bytes coder", "a Uint8Array", value);
}

function checkedString(value: unknown): string {
  if (typeof value === "string") return value;
  throw wrongValue("The string coder", "a string", value);
}
