import { isUtf8 } from "node:buffer";
import { asBuffer } from "../../proto/as-buffer.js";
import { BeamlineError } from "../errors.js";
import { corruptBytes } from "./coding-error.js";
import { readShortAscii, SHORT_ASCII } from "./short-ascii.js";

const TWO_TO_32 = 2 ** 32;
/** Holds a number's bits for the length of one call: cheaper than making a view of each input. */
const BITS = new DataView(new ArrayBuffer(8));

/** Reads encoded values from bytes. Every read is checked against `end`, and nothing it returns shares the input. */
export class ByteReader {
  bytes: Uint8Array;
  /** The index in `bytes` of the next byte to read. */
  position: number;
  /** The index in `bytes` at which reading must stop. */
  end: number;
  private buffer: Buffer | undefined = undefined;
  private numbers: DataView | undefined = undefined;

  constructor(bytes: Uint8Array, start = 0, end = bytes.length) {
    this.bytes = bytes;
    this.position = start;
    this.end = end;
  }

  /** Points this reader at other bytes. */
  reset(bytes: Uint8Array, start = 0, end = bytes.length): void {
    if (bytes !== this.bytes) {
      this.buffer = undefined;
      this.numbers = undefined;
    }
    this.bytes = bytes;
    this.position = start;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.position;
  }

  get atEnd(): boolean {
    return this.position >= this.end;
  }

  /** Moves past `count` bytes, and returns the index of the first. */
  skip(count: number): number {
    const { position } = this;
    if (count > this.end - position) throw this.cutShort(count);
    this.position = position + count;
    return position;
  }

  readByte(): number {
    if (this.position >= this.end) throw this.cutShort(1);
    return this.bytes[this.position++] as number;
  }

  /** Reads a byte that must be 0 or 1. */
  readBoolean(): boolean {
    const byte = this.readByte();
    if (byte > 1) throw corruptBytes(`a flag is ${byte}, not 0 or 1`);
    return byte === 1;
  }

  /** A copy of the next `count` bytes. */
  readRaw(count: number): Uint8Array {
    const start = this.skip(count);
    const { bytes } = this;
    if (count > 32) return new Uint8Array(bytes.subarray(start, start + count));
    const copy = new Uint8Array(count);
    for (let i = 0; i < count; i++) copy[i] = bytes[start + i] as number;
    return copy;
  }

  /** Reads a varint length, then a copy of that many bytes. */
  readBytes(): Uint8Array {
    return this.readRaw(this.readLength());
  }

  /** Reads a varint that counts bytes still to come, and checks that they are there. */
  readLength(): number {
    const length = this.readVarint();
    if (length < 0) throw corruptBytes(`a length is ${length}`);
    if (length > this.end - this.position) throw this.cutShort(length);
    return length;
  }

  /** Reads a 64-bit varint. One that a number cannot hold exactly is an error. */
  readVarint(): number {
    const byte = this.readByte();
    return byte < 0x80 ? byte : this.readLongVarint(byte);
  }

  readVarBigint(): bigint {
    this.loadVarint(this.readByte());
    return BITS.getBigInt64(0);
  }

  /** Reads a signed big-endian integer, as all the fixed-width forms are. */
  readInt16(): number {
    const at = this.skip(2);
    return (((this.bytes[at] as number) << 24) >> 16) | (this.bytes[at + 1] as number);
  }

  readInt32(): number {
    return int32At(this.bytes, this.skip(4));
  }

  readFloat(): number {
    BITS.setInt32(0, this.readInt32());
    return BITS.getFloat32(0);
  }

  readDouble(): number {
    const at = this.skip(8);
    BITS.setInt32(0, int32At(this.bytes, at));
    BITS.setInt32(4, int32At(this.bytes, at + 4));
    return BITS.getFloat64(0);
  }

  /** Reads a varint length, then that many bytes of UTF-8. */
  readString(): string {
    return this.readUtf8(this.readLength());
  }

  /** Reads `count` bytes of UTF-8. A leading U+FEFF is kept, and bytes that are not UTF-8 are an error. */
  readUtf8(count: number): string {
    const start = this.skip(count);
    return (count <= SHORT_ASCII ? readShortAscii(this.bytes, start, count) : undefined) ?? this.utf8At(start, count);
  }

  /** The bytes from `start` to `end`, a character for each, to serve as the key of a `Map`. */
  keyOf(start: number, end: number): string {
    const short = end - start <= SHORT_ASCII ? readShortAscii(this.bytes, start, end - start) : undefined;
    return short ?? this.asBuffer().toString("latin1", start, end);
  }

  /** Whether the bytes ahead equal those of `expected` from `start` to `end`, which must be four or more. */
  matches(expected: DataView, start: number, end: number): boolean {
    const { bytes, position } = this;
    if (end > this.end - position) return false;
    this.numbers ??= new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const { numbers } = this;
    for (let i = start; i < end - 4; i += 4) {
      if (numbers.getInt32(position + i, true) !== expected.getInt32(i, true)) return false;
    }
    return numbers.getInt32(position + end - 4, true) === expected.getInt32(end - 4, true);
  }

  /** Reads a varint length and stops all reading there, until `endLength` is given the result. */
  beginLength(): number {
    const length = this.readLength();
    const outerEnd = this.end;
    this.end = this.position + length;
    return outerEnd;
  }

  endLength(outerEnd: number): void {
    this.expectEnd();
    this.end = outerEnd;
  }

  /** Fails if bytes are left over, which means that another coder wrote them. */
  expectEnd(): void {
    if (this.position !== this.end) throw corruptBytes(`${this.remaining} bytes are left over after the value`);
  }

  private utf8At(start: number, count: number): string {
    const text = this.asBuffer().toString("utf8", start, start + count);
    if (text.includes("\ufffd") && !isUtf8(this.bytes.subarray(start, start + count))) {
      throw corruptBytes("a string is not valid UTF-8");
    }
    return text;
  }

  private asBuffer(): Buffer {
    this.buffer ??= asBuffer(this.bytes);
    return this.buffer;
  }

  private readLongVarint(first: number): number {
    const { bytes, position } = this;
    const stop = Math.min(this.end, position + 3);
    let small = first & 0x7f;
    for (let at = position, shift = 7; at < stop; shift += 7) {
      const byte = bytes[at++] as number;
      small |= (byte & 0x7f) << shift;
      if (byte > 0x7f) continue;
      this.position = at;
      return small;
    }
    return this.readWideVarint(first);
  }

  private readWideVarint(first: number): number {
    this.loadVarint(first);
    const high = BITS.getInt32(0);
    const low = BITS.getInt32(4);
    if (high === 0 && low >= 0) return low;
    const value = high * TWO_TO_32 + (low >>> 0);
    if (Number.isSafeInteger(value)) return value;
    throw new BeamlineError(
      "coding",
      `The integer ${BITS.getBigInt64(0)} is past 2^53, so a number cannot hold it exactly. ` +
        "Read it as a bigint, with coders.bigint or z.bigint().",
    );
  }

  private loadVarint(first: number): void {
    let low = first & 0x7f;
    let high = 0;
    let byte = first;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      byte = this.readByte();
      const bits = byte & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift === 28) high = bits >> 4;
      else if (shift > 28) high |= bits << (shift - 32);
      if (shift === 63 && byte > 1) throw corruptBytes("a varint is longer than 64 bits");
    }
    BITS.setInt32(0, high);
    BITS.setInt32(4, low);
  }

  private cutShort(count: number): BeamlineError {
    return corruptBytes(`its bytes end too soon (${count} more needed, ${this.remaining} left)`);
  }
}

function int32At(bytes: Uint8Array, at: number): number {
  const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
  return high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number);
}
