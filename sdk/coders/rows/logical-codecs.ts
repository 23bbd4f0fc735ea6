import { types } from "node:util";
import type { FieldType, LogicalType } from "../../../proto/messages.js";
import { LOGICAL_TYPE_URNS as URNS } from "../../../proto/urns.js";
import { corruptBytes } from "../coding-error.js";
import { isInt64 } from "../scalar-coders.js";
import { readExactTime, writeExactTime } from "../timestamp.js";
import { decimalCodec } from "./decimal-codec.js";
import { type FieldCodec, fieldError, wrongField } from "./field-codec.js";
import type { Shape } from "./shape.js";

const DAY_MILLIS = 86_400_000;
const MILLI_DIGITS = 3;

/** Gives the codec of a logical type's representation. */
type Represent = (type: FieldType | undefined, shape: Shape | undefined) => FieldCodec;

/** The codec that reads `logical` as `shape` declares, or in the natural way. Undefined if the two do not fit. */
export function logicalCodec(
  logical: LogicalType,
  shape: Shape | undefined,
  represent: Represent,
): FieldCodec | undefined {
  const { urn, representation, argument } = logical;
  const size = argument?.atomicValue?.int32;
  switch (urn) {
    case URNS.decimal:
      return !shape || shape.as === "string" ? decimalCodec : undefined;
    case URNS.millisInstant:
      return instantCodec(MILLIS, MILLI_DIGITS, shape);
    case URNS.microsInstant:
    case URNS.timestamp: {
      if (!shape || shape.as === "row") break;
      const digits = urn === URNS.microsInstant ? 6 : size;
      const [seconds, part] = representation?.rowType?.schema?.fields?.map(({ name }) => name) ?? [];
      if (digits === undefined || digits < 0 || digits > 9 || !seconds || !part) return undefined;
      return instantCodec(splitSeconds(represent(representation, undefined), seconds, part, digits), digits, shape);
    }
    case URNS.date:
      if (shape?.as === "string") return calendarDate(represent(representation, undefined));
      break;
    case URNS.fixedChar:
    case URNS.fixedBytes:
    case URNS.varChar:
    case URNS.varBytes:
      return sized(represent(representation, shape), size, urn === URNS.fixedChar || urn === URNS.fixedBytes);
  }
  if (!representation)
    throw fieldError(` has the type ${urn}, which only its own SDK can read. Give it a standard type there.`);
  return represent(representation, shape);
}

// Beam declares it as INT64, but writes it as it does an element's time.
const MILLIS: FieldCodec<bigint> = {
  encode(millis, writer) {
    if (!isInt64(millis)) throw wrongField("a time within 64 bits of milliseconds", millis);
    writeExactTime(millis, writer);
  },
  decode: readExactTime,
};

/** A count of 10^-digits seconds, kept as a row of whole seconds and the rest. */
function splitSeconds(row: FieldCodec, seconds: string, part: string, digits: number): FieldCodec<bigint> {
  const unit = 10n ** BigInt(digits);
  return {
    encode(count, writer) {
      const rest = ((count % unit) + unit) % unit;
      row.encode({ [seconds]: (count - rest) / unit, [part]: Number(rest) }, writer);
    },
    decode(reader) {
      const parts = row.decode(reader) as Record<string, bigint | number>;
      return BigInt(parts[seconds] as bigint) * unit + BigInt(parts[part] as number);
    },
  };
}

function instantCodec(wire: FieldCodec<bigint>, wireDigits: number, shape: Shape | undefined): FieldCodec | undefined {
  if (shape?.as === "instant") {
    return {
      encode(value, writer) {
        if (typeof value !== "bigint") throw wrongField("a bigint", value);
        wire.encode(rescale(value, shape.digits, wireDigits), writer);
      },
      decode: (reader) => rescale(wire.decode(reader), wireDigits, shape.digits),
    };
  }
  if (shape && shape.as !== "Date") return undefined;
  return {
    encode(value, writer) {
      if (!types.isDate(value) || Number.isNaN(value.getTime())) throw wrongField("a valid Date", value);
      wire.encode(rescale(BigInt(value.getTime()), MILLI_DIGITS, wireDigits), writer);
    },
    decode(reader) {
      const millis = rescale(wire.decode(reader), wireDigits, MILLI_DIGITS);
      const date = new Date(Number(millis));
      if (!Number.isNaN(date.getTime())) return date;
      throw fieldError(` holds ${millis} ms, which no Date can. Declare it with fields.timestamp(z.bigint(), 3).`);
    },
  };
}

function rescale(count: bigint, from: number, to: number): bigint {
  if (from === to) return count;
  const factor = 10n ** BigInt(Math.abs(to - from));
  if (to > from) return count * factor;
  if (count % factor === 0n) return count / factor;
  throw fieldError(
    ` holds a time with ${from} digits after the second, and only ${to} would be kept. Declare it with fields.timestamp(z.bigint(), ${from}).`,
  );
}

function calendarDate(days: FieldCodec): FieldCodec {
  const format = (millis: number): string | undefined => new Date(millis).toJSON()?.split("T")[0];
  return {
    encode(value, writer) {
      const millis = typeof value === "string" ? Date.parse(`${value}T00:00:00Z`) : Number.NaN;
      if (Number.isNaN(millis) || format(millis) !== value) throw wrongField('a date such as "2030-01-31"', value);
      days.encode(millis / DAY_MILLIS, writer);
    },
    decode(reader) {
      const count = days.decode(reader);
      const text = format(Number(count) * DAY_MILLIS);
      if (text === undefined) throw corruptBytes(`a date is ${count} days from 1970`);
      return text;
    },
  };
}

// Other SDKs pad a short value of a fixed type, which would bring back something else than was sent.
function sized(codec: FieldCodec, size: number | undefined, fixed: boolean): FieldCodec {
  if (size === undefined) return codec;
  return {
    encode(value, writer) {
      codec.encode(value, writer);
      const { length } = value as string | Uint8Array;
      if (fixed ? length === size : length <= size) return;
      // Java counts a string's UTF-16 units, and Python its code points.
      const points = typeof value === "string" ? [...value].length : length;
      if (fixed ? points !== size : points > size)
        throw fieldError(` takes a length of ${fixed ? "exactly" : "at most"} ${size}; got ${points}.`);
    },
    decode: codec.decode,
  };
}
