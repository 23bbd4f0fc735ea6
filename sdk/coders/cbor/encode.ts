import { BeamlineError } from "../../errors.js";
import type { ByteWriter } from "../byte-writer.js";
import { sortRuns } from "../sort-runs.js";
import { isWellFormed } from "../utf8.js";
import { INLINE_LIMIT, MAJOR, MAX_DEPTH, SIMPLE, TAG, TIME_KEYS } from "./format.js";
import { findRefusal, kindOf } from "./refusal.js";
import { toWtf8 } from "./wtf8.js";

/** Few values are this deep, so only here is it worth looking for a cycle, before it is written hundreds of times. */
const SUSPECT_DEPTH = 16;
/** Thrown in place of an error, so that the fast path need not keep track of where it is. */
const REFUSED = Symbol("refused");
const MAX_UINT64 = 2n ** 64n - 1n;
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
  if (count < INLINE_LIMIT) writer.buffer[head] = MAJOR.map | count;
  else fillHead(head, MAJOR.map, count, writer);
}

/** Writes the start of an item over the one byte that was left for it at `head`, and makes room if it needs more. */
function fillHead(head: number, major: number, argument: number, writer: ByteWriter): void {
  if (argument >= INLINE_LIMIT) writer.openGap(head + 1, argument < 0x100 ? 1 : argument < 0x10000 ? 2 : 4);
  const end = writer.length;
  writer.length = head;
  writeHead(major, argument, writer);
  writer.length = end;
}

function writeSortedRecord(record: Record<string, unknown>, writer: ByteWriter, depth: number): void {
  const keys = sorted(Object.keys(record));
  writeHead(MAJOR.map, keys.length, writer);
  for (const key of keys) {
    writeText(key, writer);
    write(record[key], writer, true, depth);
  }
}

// For the few names of a typical key, an insertion sort is several times as fast as the built-in one.
function sorted(names: string[]): string[] {
  if (names.length >= INLINE_LIMIT) return names.sort();
  for (let i = 1; i < names.length; i++) {
    const name = names[i] as string;
    let at = i;
    for (; at > 0 && (names[at - 1] as string) > name; at--) names[at] = names[at - 1] as string;
    names[at] = name;
  }
  return names;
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
  if (isWellFormed(text)) {
    const head = writer.length;
    writer.writeByte(0);
    writer.writeUtf8(text);
    fillHead(head, MAJOR.text, writer.length - head - 1, writer);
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
  writeHead(MAJOR.tag, value < 0n ? TAG.negativeBigint : TAG.positiveBigint, writer);
  if (magnitude > MAX_UINT64) {
    const hex = magnitude.toString(16);
    writeByteString(Buffer.from(hex.length % 2 === 0 ? hex : `0${hex}`, "hex"), writer);
    return;
  }
  // All eight bytes are put just ahead, and those after the leading zeros are then moved back.
  writer.reserve(9);
  const end = writer.length + 9;
  writer.numbers.setBigUint64(end - 8, magnitude);
  let start = end - 8;
  while (start < end && writer.buffer[start] === 0) start++;
  writer.writeByte(MAJOR.bytes | (end - start));
  writer.writeRaw(writer.buffer, start, end);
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
