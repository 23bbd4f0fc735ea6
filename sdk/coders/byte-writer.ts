import { requireWellFormed } from "./utf8.js";

const TWO_TO_32 = 2 ** 32;
/** Up to this length a loop in JavaScript beats a call into Node. */
const SHORT_RUN = 32;
const MEASURED_FROM = 4096;

/** A growing buffer that coders write to. After a coder throws, `truncate` drops its half-written value. */
export class ByteWriter {
  /** The storage, which is replaced as it grows: read it again after any write or `reserve`. */
  buffer: Buffer;
  /** How many bytes have been written. */
  length = 0;
  /** The same storage, for reading and writing several bytes at once. */
  numbers: DataView;

  constructor(capacity = 256) {
    this.buffer = Buffer.allocUnsafe(capacity);
    this.numbers = new DataView(this.buffer.buffer, this.buffer.byteOffset, capacity);
  }

  /** Makes room for `count` more bytes. */
  reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(count);
  }

  /** Forgets everything, and keeps the storage. */
  reset(): void {
    this.length = 0;
  }

  /** Forgets all but the first `length` bytes. */
  truncate(length: number): void {
    this.length = length;
  }

  /** What has been written, without a copy: valid only until the next write. */
  view(): Uint8Array {
    return new Uint8Array(this.buffer.buffer, this.buffer.byteOffset, this.length);
  }

  /** A copy of what has been written. */
  toBytes(): Uint8Array {
    const { buffer, length } = this;
    if (length > SHORT_RUN) return this.view().slice();
    const copy = new Uint8Array(length);
    for (let i = 0; i < length; i++) copy[i] = buffer[i] as number;
    return copy;
  }

  /** What has been written, a character for each byte, to serve as the key of a `Map`. */
  toKey(): string {
    return this.buffer.toString("latin1", 0, this.length);
  }

  /** Hands over what has been written and starts again, empty. A well-filled buffer is given away, not copied. */
  take(): Uint8Array {
    const giveAway = this.length * 2 > this.buffer.length;
    const bytes = giveAway ? this.view() : this.toBytes();
    this.length = 0;
    if (giveAway) this.replaceBuffer(bytes.length + (bytes.length >>> 3));
    return bytes;
  }

  writeByte(byte: number): void {
    this.reserve(1);
    this.buffer[this.length++] = byte;
  }

  /** Writes `bytes`, or a range of them, with no length in front. */
  writeRaw(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const count = end - start;
    this.reserve(count);
    const { buffer, length } = this;
    if (count > SHORT_RUN) buffer.set(count === bytes.length ? bytes : bytes.subarray(start, end), length);
    else for (let i = 0; i < count; i++) buffer[length + i] = bytes[start + i] as number;
    this.length = length + count;
  }

  /** Writes what `source` holds, four bytes at a step: for a short run that is written again and again. */
  writeCopyOf(source: ByteWriter): void {
    const count = source.length;
    source.reserve(3);
    this.reserve(count + 3);
    const { numbers, length } = this;
    const from = source.numbers;
    for (let i = 0; i < count; i += 4) numbers.setInt32(length + i, from.getInt32(i, true), true);
    this.length = length + count;
  }

  /** Writes a varint length, then `bytes`. */
  writeBytes(bytes: Uint8Array): void {
    this.writeVarint(bytes.length);
    this.writeRaw(bytes);
  }

  /** Writes a safe integer as Beam's 64-bit varint, in which a negative one takes ten bytes. */
  writeVarint(value: number): void {
    this.reserve(10);
    if (value >= 0 && value < 0x80) this.buffer[this.length++] = value;
    else this.writeVarintHalves(value >>> 0 === value ? 0 : Math.floor(value / TWO_TO_32) | 0, value | 0);
  }

  /** Writes a signed 64-bit integer as a varint. */
  writeVarBigint(value: bigint): void {
    this.reserve(10);
    this.numbers.setBigInt64(this.length, value);
    this.writeVarintHalves(this.numbers.getInt32(this.length), this.numbers.getInt32(this.length + 4));
  }

  /** Writes the low 16 bits, big-endian, as all the fixed-width forms are. */
  writeInt16(value: number): void {
    this.reserve(2);
    this.numbers.setInt16(this.length, value);
    this.length += 2;
  }

  writeInt32(value: number): void {
    this.reserve(4);
    this.numbers.setInt32(this.length, value);
    this.length += 4;
  }

  /** Writes four bytes. Every NaN gets the same ones, since runners compare keys by their bytes. */
  writeFloat(value: number): void {
    this.reserve(4);
    if (Number.isNaN(value)) this.numbers.setInt32(this.length, 0x7fc00000);
    else this.numbers.setFloat32(this.length, value);
    this.length += 4;
  }

  /** Writes eight bytes, the same ones for every NaN. */
  writeDouble(value: number): void {
    this.reserve(8);
    if (Number.isNaN(value)) this.numbers.setBigInt64(this.length, 0x7ff8000000000000n);
    else this.numbers.setFloat64(this.length, value);
    this.length += 8;
  }

  /** Writes a varint length, then `text` as UTF-8. */
  writeString(text: string): void {
    if (this.tryShortAscii(text.length, text)) return;
    const start = this.beginLength();
    this.writeUtf8(text);
    this.endLength(start);
  }

  /** Writes the byte `head` and then `text`, if that is short and all ASCII. Otherwise writes nothing. */
  tryShortAscii(head: number, text: string): boolean {
    const count = text.length;
    if (count > SHORT_RUN) return false;
    this.reserve(count + 1);
    const { buffer } = this;
    const start = this.length + 1;
    for (let i = 0; i < count; i++) {
      const code = text.charCodeAt(i);
      if (code > 0x7f) return false;
      buffer[start + i] = code;
    }
    buffer[start - 1] = head;
    this.length = start + count;
    return true;
  }

  /** Writes `text` as UTF-8 with no length in front. */
  writeUtf8(text: string): void {
    requireWellFormed(text);
    // Allowing for the worst case saves a call into Node, but would triple the buffer of a huge string.
    const room = text.length < MEASURED_FROM ? text.length * 3 : Buffer.byteLength(text);
    this.reserve(room);
    this.length += this.buffer.write(text, this.length, room);
  }

  /** Starts a run of bytes that gets its varint length in front once `endLength` is given the result. */
  beginLength(): number {
    this.reserve(1);
    return ++this.length;
  }

  endLength(start: number): void {
    const size = this.length - start;
    if (size < 0x80) {
      this.buffer[start - 1] = size;
      return;
    }
    this.openGap(start, Math.floor((31 - Math.clz32(size)) / 7));
    const end = this.length;
    this.length = start - 1;
    this.writeVarintHalves(0, size);
    this.length = end;
  }

  /** Moves everything from `start` on by `count` bytes, for a header that turned out longer than was allowed for. */
  openGap(start: number, count: number): void {
    this.reserve(count);
    this.buffer.copyWithin(start + count, start, this.length);
    this.length += count;
  }

  private writeVarintHalves(high: number, low: number): void {
    const { buffer } = this;
    let position = this.length;
    while (high !== 0 || low >>> 7 !== 0) {
      buffer[position++] = low | 0x80;
      low = (low >>> 7) | (high << 25);
      high >>>= 7;
    }
    buffer[position] = low;
    this.length = position + 1;
  }

  private grow(count: number): void {
    const old = this.view();
    this.replaceBuffer(Math.max(this.length + count, this.buffer.length * 2));
    this.buffer.set(old);
  }

  private replaceBuffer(capacity: number): void {
    this.buffer = Buffer.allocUnsafe(capacity);
    this.numbers = new DataView(this.buffer.buffer, this.buffer.byteOffset, capacity);
  }
}
