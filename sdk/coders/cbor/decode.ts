import type { ByteReader } from "../byte-reader.js";
import { corruptBytes } from "../coding-error.js";
import { setProperty } from "../source-text.js";
import { INLINE_LIMIT, MAJOR, MAX_DEPTH, SIMPLE, TAG, TIME_KEYS } from "./format.js";
import { RecordShapes } from "./record-shapes.js";
import { fromWtf8 } from "./wtf8.js";

const MAJOR_BITS = 0xe0;
/** V8's bigints end at 2^30 bits. */
const MAX_BIGINT_BYTES = 2 ** 27;
const shapes = new RecordShapes(read, readFields);

/** Reads one value that `encodeCbor` wrote. */
export function decodeCbor(reader: ByteReader): unknown {
  return read(reader, 0);
}

function read(reader: ByteReader, depth: number): unknown {
  const first = reader.readByte();
  if (first < INLINE_LIMIT) return first;
  if (first === SIMPLE.double) return reader.readDouble();
  switch (first & MAJOR_BITS) {
    case MAJOR.text:
      return reader.readUtf8(readArgument(first, reader));
    case MAJOR.unsigned:
      return readArgument(first, reader);
    case MAJOR.negative:
      return -1 - readArgument(first, reader);
    case MAJOR.map: {
      const count = readCount(first, reader, depth);
      return count > 0 && count < INLINE_LIMIT
        ? shapes.read(count, reader, depth + 1)
        : readFields({}, count, reader, depth + 1);
    }
    case MAJOR.array:
      return readArray(readCount(first, reader, depth), reader, depth + 1);
    case MAJOR.bytes:
      return reader.readRaw(readArgument(first, reader));
    case MAJOR.tag:
      return readTagged(readArgument(first, reader), reader, depth);
    default:
      return readSimple(first);
  }
}

function readSimple(first: number): unknown {
  if (first === SIMPLE.true) return true;
  if (first === SIMPLE.false) return false;
  if (first === SIMPLE.null) return null;
  if (first === SIMPLE.undefined) return undefined;
  throw unexpected(first);
}

function readArray(count: number, reader: ByteReader, depth: number): unknown[] {
  // Pairs are the commonest arrays, and a literal is allocated at its exact size.
  if (count === 2) return [read(reader, depth), read(reader, depth)];
  const items: unknown[] = [];
  for (let i = 0; i < count; i++) items.push(read(reader, depth));
  return items;
}

function readFields(
  record: Record<string, unknown>,
  count: number,
  reader: ByteReader,
  depth: number,
): Record<string, unknown> {
  for (let i = 0; i < count; i++) {
    const name = read(reader, depth);
    if (typeof name !== "string") throw corruptBytes("a property's name is not a string");
    setProperty(record, name, read(reader, depth));
  }
  return record;
}

function readTagged(tag: number, reader: ByteReader, depth: number): unknown {
  switch (tag) {
    case TAG.extendedTime:
      if (reader.readByte() !== (MAJOR.map | 2)) throw corruptBytes("a date is malformed");
      return new Date(readTimePart(TIME_KEYS.seconds, reader) * 1000 + readTimePart(TIME_KEYS.milliseconds, reader));
    case TAG.epochTime:
      return new Date(readNumber(reader) * 1000);
    case TAG.positiveBigint:
      return readMagnitude(reader);
    case TAG.negativeBigint:
      return -1n - readMagnitude(reader);
    case TAG.buffer:
      return Buffer.from(readByteString(reader));
    case TAG.wtf8:
      return fromWtf8(readByteString(reader));
    case TAG.set:
      return new Set(readArray(readCount(expectMajor(MAJOR.array, reader), reader, depth), reader, depth + 1));
    case TAG.map: {
      const map = new Map<unknown, unknown>();
      for (let left = readCount(expectMajor(MAJOR.map, reader), reader, depth); left > 0; left--) {
        map.set(read(reader, depth + 1), read(reader, depth + 1));
      }
      return map;
    }
    default:
      throw corruptBytes(`the default coder does not know the CBOR tag ${tag}`);
  }
}

function readTimePart(key: number, reader: ByteReader): number {
  if (readNumber(reader) !== key) throw corruptBytes("a date is malformed");
  return readNumber(reader);
}

function readNumber(reader: ByteReader): number {
  const first = reader.readByte();
  if (first === SIMPLE.double) return reader.readDouble();
  if (first >= MAJOR.bytes) throw unexpected(first);
  return first < MAJOR.negative ? readArgument(first, reader) : -1 - readArgument(first, reader);
}

function readMagnitude(reader: ByteReader): bigint {
  const size = readArgument(expectMajor(MAJOR.bytes, reader), reader);
  if (size >= MAX_BIGINT_BYTES) throw corruptBytes(`a bigint takes ${size} bytes`);
  if (size > 8) return BigInt(`0x${Buffer.from(reader.readRaw(size)).toString("hex")}`);
  let high = 0;
  let low = 0;
  for (let i = 0; i < size; i++) {
    high = (high << 8) | (low >>> 24);
    low = (low << 8) | reader.readByte();
  }
  return high === 0 ? BigInt(low >>> 0) : (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
}

function readByteString(reader: ByteReader): Uint8Array {
  return reader.readRaw(readArgument(expectMajor(MAJOR.bytes, reader), reader));
}

function expectMajor(major: number, reader: ByteReader): number {
  const first = reader.readByte();
  if ((first & MAJOR_BITS) !== major) throw unexpected(first);
  return first;
}

function readCount(first: number, reader: ByteReader, depth: number): number {
  if (depth >= MAX_DEPTH) throw corruptBytes(`a value is nested more than ${MAX_DEPTH} deep`);
  const count = readArgument(first, reader);
  if (count > reader.remaining)
    throw corruptBytes(`a value claims ${count} items, with ${reader.remaining} bytes left`);
  return count;
}

function readArgument(first: number, reader: ByteReader): number {
  const low = first & ~MAJOR_BITS;
  if (low < INLINE_LIMIT) return low;
  if (low === INLINE_LIMIT) return reader.readByte();
  if (low === INLINE_LIMIT + 1) return reader.readInt16() & 0xffff;
  if (low === INLINE_LIMIT + 2) return reader.readInt32() >>> 0;
  if (low > INLINE_LIMIT + 3) throw unexpected(first);
  const argument = (reader.readInt32() >>> 0) * 2 ** 32 + (reader.readInt32() >>> 0);
  if (!Number.isSafeInteger(argument)) throw corruptBytes("an integer is past 2^53");
  return argument;
}

function unexpected(first: number): Error {
  return corruptBytes(`the default coder does not expect the byte 0x${first.toString(16)} here`);
}
