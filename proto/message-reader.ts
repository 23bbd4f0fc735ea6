import { asBuffer } from "./as-buffer.js";
import { type FieldLayout, isDefault, type MessageLayout, WIRE } from "./message-layout.js";

type Fields = Record<string, unknown>;

/** Protobuf's own parsers stop at this depth too; without a limit, a few kilobytes would overflow the stack. */
const MAX_DEPTH = 100;

function absentMapValue(entry: MessageLayout): unknown {
  const kind = entry.byId.get(2)?.kind;
  return kind === "string" ? "" : kind === "bytes" ? new Uint8Array(0) : {};
}

class MessageReader {
  private readonly source: Buffer;
  private readonly root: MessageLayout;
  private position = 0;
  private depth = 0;

  constructor(root: MessageLayout, bytes: Uint8Array) {
    this.root = root;
    this.source = asBuffer(bytes);
  }

  fields(layout: MessageLayout, end: number): Fields {
    if (++this.depth > MAX_DEPTH) throw this.malformed("messages nested too deeply");
    const message: Fields = {};
    while (this.position < end) {
      const tag = this.varint();
      const wire = tag & 7;
      const field = layout.byId.get(tag >>> 3);
      if (field?.shape === "list") this.listItems(field, wire, message);
      else if (field === undefined || wire !== field.wire) this.skip(tag);
      else if (field.shape === "map") this.mapEntry(field, message);
      else {
        const value = this.value(field);
        if (field.shape === "explicit" || !isDefault(field, value)) message[field.name] = value;
      }
    }
    if (this.position > end) throw this.malformed("a field that overruns its message");
    this.depth--;
    return message;
  }

  private listItems(field: FieldLayout, wire: number, message: Fields): void {
    message[field.name] ??= [];
    const items = message[field.name] as unknown[];
    if (wire === field.wire) items.push(this.value(field));
    else if (wire === WIRE.delimited) {
      const end = this.delimitedEnd();
      while (this.position < end) items.push(this.value(field));
    } else throw this.malformed(`a wrongly framed item of ${field.name}`);
  }

  private mapEntry(field: FieldLayout, message: Fields): void {
    const { key = "", value = absentMapValue(field.message) } = this.fields(field.message, this.delimitedEnd());
    message[field.name] ??= {};
    // Keys are other people's text, and assigning to "__proto__" would not make an entry.
    const entry = { value, enumerable: true, writable: true, configurable: true };
    Object.defineProperty(message[field.name], key as string, entry);
  }

  private value(field: FieldLayout): unknown {
    const { source } = this;
    switch (field.kind) {
      case "message":
        return this.fields(field.message, this.delimitedEnd());
      case "string": {
        const start = this.advance(this.varint() >>> 0);
        return source.toString("utf8", start, this.position);
      }
      case "bytes": {
        const start = this.advance(this.varint() >>> 0);
        return new Uint8Array(source.buffer, source.byteOffset + start, this.position - start);
      }
      case "bool":
        return this.varint() !== 0;
      case "int32":
        return this.varint();
      case "int64":
        return this.longVarint();
      case "double":
        return source.readDoubleLE(this.advance(8));
      case "float":
        return source.readFloatLE(this.advance(4));
      case "enum": {
        const number = this.varint();
        return field.enumNames[number] ?? number;
      }
    }
  }

  private skip(tag: number): void {
    const wire = tag & 7;
    if (tag >>> 3 === 0) throw this.malformed("a field numbered 0");
    if (wire === WIRE.varint) this.varint();
    else if (wire === WIRE.delimited) this.position = this.delimitedEnd();
    else if (wire === WIRE.fixed64) this.advance(8);
    else if (wire === WIRE.fixed32) this.advance(4);
    else throw this.malformed(`wire type ${wire}`);
  }

  /** Steps over `length` bytes, and returns where they start. */
  private advance(length: number): number {
    const start = this.position;
    if (start + length > this.source.length) throw this.malformed("an early end");
    this.position += length;
    return start;
  }

  private delimitedEnd(): number {
    const start = this.advance(this.varint() >>> 0);
    const end = this.position;
    this.position = start;
    return end;
  }

  private byte(): number {
    const byte = this.source[this.position++];
    if (byte === undefined) throw this.malformed("an early end");
    return byte;
  }

  /** The low 32 bits of a varint, signed. */
  private varint(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.byte();
      if (shift < 32) value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw this.malformed("a varint of more than ten bytes");
  }

  private longVarint(): bigint {
    let value = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = this.byte();
      value |= BigInt(byte & 0x7f) << shift;
      if (byte < 0x80) return BigInt.asIntN(64, value);
    }
    throw this.malformed("a varint of more than ten bytes");
  }

  private malformed(problem: string): RangeError {
    return new RangeError(`These bytes are not a ${this.root.name} message: ${problem} at byte ${this.position}.`);
  }
}

/** The message that `bytes` encode. Unknown fields are skipped. */
export function readMessage(layout: MessageLayout, bytes: Uint8Array): object {
  return new MessageReader(layout, bytes).fields(layout, bytes.length);
}
