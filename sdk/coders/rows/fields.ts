import type { core } from "zod";
import type { AtomicType, FieldType } from "../../../proto/messages.js";
import { LOGICAL_TYPE_URNS as URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../errors.js";
import { schemaOf } from "./schema-id.js";
import type { Reading, Shape } from "./shape.js";

/** The name of the check that carries a declaration. A check that tests nothing is all that zod keeps through every change to a schema. */
export const DECLARATION = "beamline_field";

/** Changes the shape that a zod schema has by itself. `own` finds that shape, and throws if there is none. */
export type Declaration = (own: () => Shape) => Shape;

/** A zod schema whose values are `T`. */
type Of<T> = core.$ZodType<T> & { check(...checks: never[]): unknown };

function declare<S extends Of<unknown>>(schema: S, declaration: Declaration): S {
  return schema.check({
    _zod: { def: { check: DECLARATION, declaration }, check: () => {}, onattach: [] },
  } as never) as S;
}

function plain<S extends Of<unknown>>(schema: S, type: FieldType, reading: Reading): S {
  return declare(schema, () => ({ ...reading, type }));
}

function logical(urn: string, representation: FieldType, argument?: number): FieldType {
  if (argument === undefined) return { logicalType: { urn, representation } };
  return {
    logicalType: {
      urn,
      representation,
      argumentType: { atomicType: "INT32" },
      argument: { atomicValue: { int32: argument } },
    },
  };
}

function secondsAnd(name: string, atomicType: AtomicType): FieldType {
  const parts = [
    { name: "seconds", type: { atomicType: "INT64" as const } },
    { name, type: { atomicType } },
  ];
  return { rowType: { schema: schemaOf(parts) } };
}

function instant<S extends Of<bigint | Date>>(schema: S, type: FieldType, digits: number): S {
  return plain(schema, type, schema._zod.def.type === "date" ? { as: "Date" } : { as: "instant", digits });
}

function checked(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new BeamlineError(
    "invalid-pipeline",
    `A field's ${what} must be a whole number from ${least} to ${most}; got ${value}.`,
  );
}

function sized<S extends Of<unknown>>(schema: S, urn: string, as: "string" | "bytes", length: number): S {
  const atomicType = as === "string" ? "STRING" : "BYTES";
  return plain(schema, logical(urn, { atomicType }, checked("length", length, 1, 2 ** 31 - 1)), { as });
}

/**
 * Declares the Beam field types that zod has no word for. Each takes the zod schema of the JavaScript value and returns
 * one that validates the same: `z.object({ price: fields.decimal(z.string()).nullable() })`.
 */
export const fields = Object.freeze({
  /** BYTE: a whole number from -128 to 127. */
  byte: <S extends Of<number>>(schema: S): S => plain(schema, { atomicType: "BYTE" }, { as: "number" }),
  /** INT16: a whole number from -32768 to 32767. */
  int16: <S extends Of<number>>(schema: S): S => plain(schema, { atomicType: "INT16" }, { as: "number" }),
  /** A decimal of any size, as a string such as `"12.50"`. */
  decimal: <S extends Of<string>>(schema: S): S =>
    plain(schema, logical(URNS.decimal, { atomicType: "BYTES" }), { as: "string" }),
  /** A day with no time or zone, as a string such as `"2030-01-31"`. */
  date: <S extends Of<string>>(schema: S): S =>
    plain(schema, logical(URNS.date, { atomicType: "INT64" }), { as: "string" }),
  /** Python's Timestamp and Java's Instant, as a bigint of microseconds since 1970, or as a Date. */
  microsInstant: <S extends Of<bigint | Date>>(schema: S): S =>
    instant(schema, logical(URNS.microsInstant, secondsAnd("micros", "INT64")), 6),
  /** A time with `digits` (0 to 9) after the second, as a bigint of those units since 1970, or as a Date. */
  timestamp: <S extends Of<bigint | Date>>(schema: S, digits: number): S => {
    const representation = secondsAnd("subseconds", checked("precision", digits, 0, 9) < 5 ? "INT16" : "INT32");
    return instant(schema, logical(URNS.timestamp, representation, digits), digits);
  },
  /** A string of exactly `length` characters. */
  fixedChar: <S extends Of<string>>(schema: S, length: number): S => sized(schema, URNS.fixedChar, "string", length),
  /** A string of at most `length` characters. */
  varChar: <S extends Of<string>>(schema: S, length: number): S => sized(schema, URNS.varChar, "string", length),
  /** Exactly `length` bytes. */
  fixedBytes: <S extends Of<Uint8Array>>(schema: S, length: number): S =>
    sized(schema, URNS.fixedBytes, "bytes", length),
  /** At most `length` bytes. */
  varBytes: <S extends Of<Uint8Array>>(schema: S, length: number): S => sized(schema, URNS.varBytes, "bytes", length),
  /** ITERABLE in place of ARRAY. */
  iterable: <S extends Of<readonly unknown[]>>(schema: S): S =>
    declare(schema, (own) => {
      const shape = own();
      const { arrayType, ...rest } = shape.type;
      return arrayType ? { ...shape, type: { ...rest, iterableType: arrayType } } : shape;
    }),
  /** Any other logical type, by its URN. Its values are those of `schema`, which is its representation. */
  logical: <S extends Of<unknown>>(schema: S, urn: string, payload?: Uint8Array): S =>
    declare(schema, (own) => {
      const shape = own();
      return { ...shape, type: { logicalType: { urn, representation: shape.type, ...(payload && { payload }) } } };
    }),
});
