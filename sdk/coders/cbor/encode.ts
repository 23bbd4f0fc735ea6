import { BeamlineError } from "../../errors.js";
import { type ByteWriter, isWellFormed } from "../byte-writer.js";
import { sortRuns } from "../sort-runs.js";
import { INLINE_LIMIT, MAJOR, MAX_DEPTH, SIMPLE, TAG, TIME_KEYS } from "./format.js";
import { findRefusal, kindOf } from "./refusal.js";
import { toWtf8 } from "./wtf8.js";

/** Few values are this deep, so only here is it worth looking for a cycle, before it is written hundreds of times. */
const SUSPECT_DEPTH = 16;
/** Thrown in place of an error, so that the fast path need not keep track of where it is. */
const REFUSED = Symbol("refused");
const { hasOwnProperty: hasOwn } = Object.prototype;

/** Writes `value` as CBOR. With `asKey`, values that are equal get the same bytes however they were built. */
export function encodeCbor(value: unknown, writer: ByteWriter, asKey: boolean): void {
  try {
    write(value, writer, asKey, 0);
  } catch (thrown) {
    if (thrown !== REFUSED) throw thrown;
    throw findRefusal(value) ?? new BeamlineError("coding", "A value changed while the default coder was writing it.");
  }
}

function write(value: unknown, writer: ByteWriter, asKey: boolean, depth: number): void {
  if (typeof value === "string") writeText(value, writer);
  else if (typeof value === "number") writeNumber(value, writer, asKey);
  else if (typeof value === "boolean") writer.writeByte(value ? SIMPLE.true : SIMPLE.false);
  else if (value === null) writer.writeByte(SIMPLE.null);
  else if (typeof value === "object") writeObject(value, writer, asKey, depth + 1);
  else if (value === undefined) writer.writeByte(SIMPLE.undefined);
  else if (typeof value === "bigint") writeBigint(value, writer);
  else throw REFUSED;
}

function writeObject(value: object, writer: ByteWriter, asKey: boolean, depth: number): void {
  if (depth >= SUSPECT_DEPTH && (depth > MAX_DEPTH || (depth === SUSPECT_DEPTH && findRefusal(value)))) throw REFUSED;
  const prototype = Object.getPrototypeOf(value);
  const kind = prototype === Object.prototype ? "record" : prototype === Array.prototype ? "array" : kindOf(value);
  switch (kind) {
    case "record":
      if (asKey) writeSortedRecord(value as Record<string, unknown>, writer, depth);
      else writeRecord(value as Record<string, unknown>, writer, depth);
      return;
    case "array": {
      const items = value as unknown[];
      writeHead(MAJOR.array, items.length, writer);
      for (let i = 0; i < items.length; i++) write(items[i], writer, asKey, depth);
      return;
    }
    case "Date":
      writeDate((value as Date).getTime(), writer);
      return;
    case "Map":
    case "Set":
      writeCollection(value as Map<unknown, unknown> | Set<unknown>, kind, writer, asKey, depth);
      return;
    case "Buffer":
    case "Uint8Array":
      if (kind === "Buffer" && !asKey) writeHead(MAJOR.tag, TAG.buffer, writer);
      writeByteString(value as Uint8Array, writer);
      return;
    default:
      throw REFUSED;
  }
}

// V8 turns this form of loop into direct reads by the object's shape. The count is filled in afterwards.
function writeRecord(record: Record<string, unknown>, writer: ByteWriter, depth: number): void {
  const head = writer.length;
  writer.writeByte(0);
  let count = 0;
  for (const key in record) {
    if (!hasOwn.call(record, key)) continue;
    writeText(key, writer);
    write(record[key], writer, false, depth);
    count++;
  }
  if (count < INLINE_LIMIT) {
    writer.buffer[head] = MAJOR.map | count;
    return;
  }
  writer.openGap(head + 1, count < 0x100 ? 1 : count < 0x10000 ? 2 : 4);
  const end = writer.length;
  writer.length = head;
  writeHead(MAJOR.map, count, writer);
  writer.length = end;
}

function writeSortedRecord(record: Record<string, unknown>, writer: ByteWriter, depth: number): void {
  const keys = Object.keys(record);
  if (keys.some((key, index) => index > 0 && key < (keys[index - 1] as string))) keys.sort();
  writeHead(MAJOR.map, keys.length, writer);
  for (const key of keys) {
    writeText(key, writer);
    write(record[key], writer, true, depth);
  }
}

function writeCollection(
  collection: Map<unknown, unknown> | Set<unknown>,
  kind: "Map" | "Set",
  writer: ByteWriter,
  asKey: boolean,
  depth: number,
): void {
  writeHead(MAJOR.tag, kind === "Map" ? TAG.map : TAG.set, writer);
  writeHead(kind === "Map" ? MAJOR.map : MAJOR.array, collection.size, writer);
  const starts: number[] = [];
  collection.forEach((value, key) => {
    if (asKey) starts.push(writer.length);
    write(key, writer, asKey, depth);
    if (kind === "Map") write(value, writer, asKey, depth);
  });
  sortRuns(starts, writer);
}

function writeText(text: string, writer: ByteWriter): void {
  if (text.length < INLINE_LIMIT && writer.tryShortAscii(MAJOR.text | text.length, text)) return;
  const size = Buffer.byteLength(text);
  if (size === text.length || isWellFormed(text)) {
    writeHead(MAJOR.text, size, writer);
    writer.writeUtf8(text, size);
  } else {
    writeHead(MAJOR.tag, TAG.wtf8, writer);
    writeByteString(toWtf8(text), writer);
  }
}

function writeNumber(value: number, writer: ByteWriter, asKey: boolean): void {
  if (!Number.isSafeInteger(value) || (!asKey && Object.is(value, -0))) {
    writer.writeByte(SIMPLE.double);
    writer.writeDouble(value);
  } else if (value >= 0) {
    writeHead(MAJOR.unsigned, value, writer);
  } else {
    writeHead(MAJOR.negative, -1 - value, writer);
  }
}

// Always tagged, however small, so that 1n does not come back as 1.
function writeBigint(value: bigint, writer: ByteWriter): void {
  const magnitude = value < 0n ? -1n - value : value;
  const hex = magnitude === 0n ? "" : magnitude.toString(16);
  writeHead(MAJOR.tag, value < 0n ? TAG.negativeBigint : TAG.positiveBigint, writer);
  writeByteString(Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex"), writer);
}

function writeDate(time: number, writer: ByteWriter): void {
  if (Number.isNaN(time)) {
    writeHead(MAJOR.tag, TAG.epochTime, writer);
    writeNumber(time, writer, true);
    return;
  }
  const milliseconds = ((time % 1000) + 1000) % 1000;
  writeHead(MAJOR.tag, TAG.extendedTime, writer);
  writeHead(MAJOR.map, 2, writer);
  writeNumber(TIME_KEYS.seconds, writer, true);
  writeNumber((time - milliseconds) / 1000, writer, true);
  writeNumber(TIME_KEYS.milliseconds, writer, true);
  writeNumber(milliseconds, writer, true);
}

function writeByteString(bytes: Uint8Array, writer: ByteWriter): void {
  writeHead(MAJOR.bytes, bytes.length, writer);
  writer.writeRaw(bytes);
}

/** Writes the start of an item in its shortest form. */
function writeHead(major: number, argument: number, writer: ByteWriter): void {
  if (argument < INLINE_LIMIT) {
    writer.writeByte(major | argument);
  } else if (argument < 0x100) {
    writer.writeInt16(((major | INLINE_LIMIT) << 8) | argument);
  } else if (argument < 0x10000) {
    writer.writeByte(major | (INLINE_LIMIT + 1));
    writer.writeInt16(argument);
  } else if (argument < 2 ** 32) {
    writer.writeByte(major | (INLINE_LIMIT + 2));
    writer.writeInt32(argument);
  } else {
    writer.writeByte(major | (INLINE_LIMIT + 3));
    writer.writeInt32(argument / 2 ** 32);
    writer.writeInt32(argument);
  }
}
