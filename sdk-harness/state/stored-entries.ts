import type { ByteReader } from "../../sdk/coders/byte-reader.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { BeamlineError } from "../../sdk/errors.js";

// The stored form of all user state. A runner holds a bag of entries, each with a varint length in front:
//
//   01 "v" value              a value, an accumulator (the last one counts), or an item of a bag
//   01 "p" length key value   puts a key in a set or a map, or adds to it in a multimap
//   01 "d" key                deletes a key
//   01 "t" time value         an item of an ordered list; a time is a big-endian double
//   01 "r" time time          deletes a half-open range of an ordered list
//
// The first byte is the version. Running jobs hold these bytes, so a change needs a new one.

/** Bytes as a string with a character for each: compact, immutable, and usable as the key of a `Map`. */
export type ByteString = string;

/** One entry, without its length. */
export type Entry = ByteString;

const VERSION = "\x01";
const HEAD_LENGTH = 2;
const TIME_LENGTH = 8;
/** Appends are sent in pieces of about this size. */
const APPEND_BYTES = 2 ** 20;

export const valueEntry = (value: ByteString): Entry => `${VERSION}v${value}`;
export const putEntry = (key: ByteString, value: ByteString): Entry => `${VERSION}p${varint(key.length)}${key}${value}`;
export const deleteEntry = (key: ByteString): Entry => `${VERSION}d${key}`;
export const timedEntry = (time: number, value: ByteString): Entry => `${VERSION}t${timeBytes(time)}${value}`;
export const rangeEntry = (from: number, to: number): Entry => `${VERSION}r${timeBytes(from)}${timeBytes(to)}`;

/** The letter that says what `entry` does, which must be one of `expected`. */
export function operationOf(entry: Entry, expected: string, state: string): string {
  const operation = entry[1] ?? "?";
  if (entry[0] === VERSION && expected.includes(operation)) return operation;
  const writer = entry[0] === VERSION ? "as another kind of state" : "by another SDK or a later version of Beamline";
  throw new BeamlineError("coding", `The state "${state}" was stored ${writer}. Give it a new name to start afresh.`);
}

/** What follows the letter: the value of a `v` entry, or the key of a `d` entry. */
export const bodyOf = (entry: Entry): ByteString => entry.slice(HEAD_LENGTH);
export const valueOfTimed = (entry: Entry): ByteString => entry.slice(HEAD_LENGTH + TIME_LENGTH);

/** The first time in an entry, or with `position` 1 the second. */
export function timeOf(entry: Entry, position = 0): number {
  const start = HEAD_LENGTH + position * TIME_LENGTH;
  return Buffer.from(entry.slice(start, start + TIME_LENGTH), "latin1").readDoubleBE();
}

export function partsOfPut(entry: Entry): [key: ByteString, value: ByteString] {
  let position = HEAD_LENGTH;
  let length = 0;
  for (let scale = 1, more = true; more; scale *= 0x80) {
    const byte = entry.charCodeAt(position++);
    length += (byte & 0x7f) * scale;
    more = byte > 0x7f;
  }
  return [entry.slice(position, position + length), entry.slice(position + length)];
}

/** Reads entries out of a runner's pages. */
export const entryDecoder: Pick<Coder<Entry>, "decode"> = {
  decode(reader: ByteReader): Entry {
    const start = reader.skip(reader.readLength());
    return reader.keyOf(start, reader.position);
  },
};

/** The data of the append requests for `entries`. Each holds whole entries, as runners require. */
export function* appendsOf(entries: readonly Entry[]): Generator<Uint8Array> {
  const writer = new ByteWriter(64);
  for (const entry of entries) {
    writer.writeVarint(entry.length);
    writer.reserve(entry.length);
    writer.length += writer.buffer.write(entry, writer.length, "latin1");
    if (writer.length >= APPEND_BYTES) yield writer.take();
  }
  if (writer.length > 0) yield writer.view();
}

function varint(value: number): ByteString {
  return value < 0x80 ? String.fromCharCode(value) : String.fromCharCode((value & 0x7f) | 0x80) + varint(value >>> 7);
}

function timeBytes(time: number): ByteString {
  const bytes = Buffer.allocUnsafe(TIME_LENGTH);
  bytes.writeDoubleBE(time);
  return bytes.toString("latin1");
}
