import type { AtomicType } from "../../../proto/messages.js";
import type { ByteReader } from "../byte-reader.js";
import { corruptBytes } from "../coding-error.js";
import { isInt64 } from "../scalar-coders.js";
import { type FieldCodec, wrongChoice, wrongField } from "./field-codec.js";
import type { Shape } from "./shape.js";

const INTEGER_BITS: Readonly<Partial<Record<AtomicType, number>>> = { BYTE: 8, INT16: 16, INT32: 32, INT64: 64 };

// Each codec has functions of its own, not ones from a factory, so that V8 can inline them into a generated row coder.
const NATURAL: Readonly<Partial<Record<AtomicType, FieldCodec>>> = {
  STRING: {
    encode(value, writer) {
      if (typeof value !== "string") throw wrongField("a string", value);
      writer.writeString(value);
    },
    decode: (reader) => reader.readString(),
  },
  DOUBLE: {
    encode(value, writer) {
      if (typeof value !== "number") throw wrongField("a number", value);
      writer.writeDouble(value);
    },
    decode: (reader) => reader.readDouble(),
  },
  FLOAT: {
    encode(value, writer) {
      if (typeof value !== "number" || !fitsFloat(value)) {
        throw wrongField("a number within the range of a 32-bit float", value);
      }
      writer.writeFloat(value);
    },
    decode: (reader) => reader.readFloat(),
  },
  BOOLEAN: {
    encode(value, writer) {
      if (typeof value !== "boolean") throw wrongField("true or false", value);
      writer.writeByte(value ? 1 : 0);
    },
    decode: (reader) => reader.readBoolean(),
  },
  BYTES: {
    encode(value, writer) {
      if (!(value instanceof Uint8Array)) throw wrongField("a Uint8Array", value);
      writer.writeBytes(value);
    },
    decode: (reader) => reader.readBytes(),
  },
  BYTE: {
    encode: (value, writer) => writer.writeByte(fitting(value, 8)),
    decode: (reader) => (reader.readByte() << 24) >> 24,
  },
  INT16: {
    encode: (value, writer) => writer.writeInt16(fitting(value, 16)),
    decode: (reader) => reader.readInt16(),
  },
  // Java and Python write a negative one in five bytes, and refuse ten.
  INT32: { encode: (value, writer) => writer.writeVarint(fitting(value, 32) >>> 0), decode: readVarInt32 },
  INT64: {
    encode(value, writer) {
      if (Number.isSafeInteger(value)) writer.writeVarint(value as number);
      else if (isInt64(value)) writer.writeVarBigint(value);
      else throw wrongField("a whole number within 2^53 or a bigint within 64 bits", value);
    },
    decode: (reader) => reader.readVarBigint(),
  },
};

const INT64_AS_NUMBER: FieldCodec = {
  encode(value, writer) {
    if (!Number.isSafeInteger(value)) throw wrongField("a whole number within 2^53", value);
    writer.writeVarint(value as number);
  },
  decode: (reader) => reader.readVarint(),
};

const INT64_AS_BIGINT: FieldCodec = {
  encode(value, writer) {
    if (!isInt64(value)) throw wrongField("a bigint from -2^63 to 2^63 - 1", value);
    writer.writeVarBigint(value);
  },
  decode: (reader) => reader.readVarBigint(),
};

/** Whether rounding `value` to 32 bits keeps it from becoming infinite. */
export function fitsFloat(value: number): boolean {
  return Number.isFinite(value) === Number.isFinite(Math.fround(value));
}

/** Reads a 32-bit varint. A negative one may take five bytes or, from older Go and Python, ten. */
export function readVarInt32(reader: ByteReader): number {
  const value = reader.readVarint();
  if (value < -(2 ** 31) || value >= 2 ** 32) throw corruptBytes(`${value} does not fit 32 bits`);
  return value | 0;
}

/** The codec that reads `type` as `shape` declares, or in the natural way. Undefined if that could lose something. */
export function atomicCodec(type: AtomicType, shape: Shape | undefined): FieldCodec | undefined {
  const natural = NATURAL[type];
  if (!shape || !natural) return natural;
  const codec = declaredCodec(type, natural, shape);
  return codec && "choices" in shape && shape.choices ? oneOf(shape.choices, codec) : codec;
}

function declaredCodec(type: AtomicType, natural: FieldCodec, shape: Shape): FieldCodec | undefined {
  const bits = INTEGER_BITS[type];
  switch (shape.as) {
    case "string":
    case "boolean":
    case "bytes":
      return type === shape.as.toUpperCase() ? natural : undefined;
    case "bigint":
      if (bits === undefined) return undefined;
      return bits === 64 ? INT64_AS_BIGINT : widened(natural);
    case "number": {
      const declaredBits = INTEGER_BITS[shape.type.atomicType ?? "UNSPECIFIED"];
      if (bits === undefined)
        return declaredBits === undefined && (type === "DOUBLE" || type === "FLOAT") ? natural : undefined;
      const codec = bits === 64 ? INT64_AS_NUMBER : natural;
      if (declaredBits === undefined || declaredBits >= bits) return codec;
      return { encode: codec.encode, decode: (reader) => fitting(codec.decode(reader), declaredBits) };
    }
    default:
      return undefined;
  }
}

function widened(narrow: FieldCodec): FieldCodec {
  return {
    encode(value, writer) {
      if (typeof value !== "bigint") throw wrongField("a bigint", value);
      narrow.encode(Number(value), writer);
    },
    decode: (reader) => BigInt(narrow.decode(reader) as number),
  };
}

function oneOf(choices: readonly unknown[], codec: FieldCodec): FieldCodec {
  const allowed = new Set(choices);
  const checked = (value: unknown): unknown => {
    if (allowed.has(value)) return value;
    throw wrongChoice(choices, value);
  };
  return {
    encode: (value, writer) => codec.encode(checked(value), writer),
    decode: (reader) => checked(codec.decode(reader)),
  };
}

function fitting(value: unknown, bits: number): number {
  const spare = 32 - bits;
  if (typeof value === "number" && (value << spare) >> spare === value) return value;
  throw wrongField(`a whole number from ${-(2 ** (bits - 1))} to ${2 ** (bits - 1) - 1}`, value);
}
