import { type FieldLayout, isDefault, type MessageLayout, WIRE } from "./message-layout.js";

type Fields = Readonly<Record<string, unknown>>;

/** Below this length a loop beats the call into Node's UTF-8 encoder. */
const SHORT_STRING = 32;

const varintSize = (value: number): number => (value < 0x80 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7));

function wrongValue(field: FieldLayout, value: unknown): TypeError {
  return new TypeError(`Field ${field.name} (${field.kind}) cannot hold the ${typeof value} ${String(value)}.`);
}

function integerOf(field: FieldLayout, value: unknown): number | bigint {
  if (field.kind === "int64") {
    if (typeof value !== "bigint" || BigInt.asIntN(64, value) !== value) throw wrongValue(field, value);
    return value >= 0n && value <= 0x7fffffffn ? Number(value) : BigInt.asUintN(64, value);
  }
  if (field.kind === "bool") return value ? 1 : 0;
  // An enum value from a newer Beam was read as its number, and goes back as that.
  const number = field.kind === "enum" && typeof value === "string" ? field.enumNumbers[value] : value;
  if (typeof number !== "number" || (number | 0) !== number) throw wrongValue(field, value);
  return number >= 0 ? number : BigInt.asUintN(64, BigInt(number));
}

/** Walks a message twice, to measure and then to write, so that each payload is copied exactly once. */
class MessageWriter {
  private target: Buffer | undefined;
  private position = 0;
  /** The length of each string, packed list and nested message, in the order that the walk meets them. */
  private readonly lengths: number[] = [];
  private nextLength = 0;

  encode(layout: MessageLayout, message: Fields): Uint8Array {
    this.fields(layout, message);
    const target = Buffer.allocUnsafe(this.position);
    this.target = target;
    this.position = 0;
    this.fields(layout, message);
    return new Uint8Array(target.buffer, target.byteOffset, target.length);
  }

  private fields(layout: MessageLayout, message: Fields): void {
    for (const field of layout.fields) {
      const value = message[field.name];
      if (value === undefined) continue;
      if (field.shape === "list") this.list(field, value as unknown[]);
      else if (field.shape === "map") {
        for (const [key, item] of Object.entries(value as Fields)) {
          if (item !== undefined) this.tagged(field, { key, value: item });
        }
      } else if (field.shape === "explicit" || !isDefault(field, value)) this.tagged(field, value);
    }
  }

  private list(field: FieldLayout, items: readonly unknown[]): void {
    if (field.wire === WIRE.delimited) {
      for (const item of items) this.tagged(field, item);
    } else if (items.length > 0) {
      this.varint((field.id << 3) | WIRE.delimited);
      const slot = this.open();
      for (const item of items) this.value(field, item);
      this.close(slot);
    }
  }

  private tagged(field: FieldLayout, value: unknown): void {
    this.varint((field.id << 3) | field.wire);
    this.value(field, value);
  }

  private value(field: FieldLayout, value: unknown): void {
    switch (field.kind) {
      case "message": {
        if (typeof value !== "object" || value === null) throw wrongValue(field, value);
        const slot = this.open();
        this.fields(field.message, value as Fields);
        this.close(slot);
        return;
      }
      case "string":
        if (typeof value !== "string") throw wrongValue(field, value);
        this.string(value);
        return;
      case "bytes":
        if (!ArrayBuffer.isView(value)) throw wrongValue(field, value);
        this.varint(value.byteLength);
        this.target?.set(value as Uint8Array, this.position);
        this.position += value.byteLength;
        return;
      case "double":
        if (typeof value !== "number") throw wrongValue(field, value);
        this.target?.writeDoubleLE(value, this.position);
        this.position += 8;
        return;
      case "float":
        if (typeof value !== "number") throw wrongValue(field, value);
        this.target?.writeFloatLE(value, this.position);
        this.position += 4;
        return;
      default: {
        const integer = integerOf(field, value);
        if (typeof integer === "number") this.varint(integer);
        else this.longVarint(integer);
      }
    }
  }

  /** Starts a length-prefixed part. While measuring, its slot holds where it began. */
  private open(): number {
    if (!this.target) return this.lengths.push(this.position) - 1;
    this.varint(this.lengths[this.nextLength++] as number);
    return 0;
  }

  private close(slot: number): void {
    if (this.target) return;
    const length = this.position - (this.lengths[slot] as number);
    this.lengths[slot] = length;
    this.position += varintSize(length);
  }

  private string(text: string): void {
    const { target } = this;
    const length = target ? (this.lengths[this.nextLength++] as number) : Buffer.byteLength(text);
    this.varint(length);
    if (!target) this.lengths.push(length);
    else if (length === text.length && length < SHORT_STRING) {
      for (let index = 0; index < length; index++) target[this.position + index] = text.charCodeAt(index);
    } else target.write(text, this.position, length);
    this.position += length;
  }

  private varint(value: number): void {
    const { target } = this;
    if (!target) {
      this.position += varintSize(value);
      return;
    }
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) target[this.position++] = rest | 0x80;
    target[this.position++] = rest;
  }

  private longVarint(value: bigint): void {
    let rest = value;
    do {
      const low = Number(rest & 0x7fn);
      rest >>= 7n;
      if (this.target) this.target[this.position] = rest > 0n ? low | 0x80 : low;
      this.position++;
    } while (rest > 0n);
  }
}

/** The protobuf encoding of `message`. */
export function writeMessage(layout: MessageLayout, message: object): Uint8Array {
  return new MessageWriter().encode(layout, message as Fields);
}
