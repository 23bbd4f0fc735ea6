import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import * as mini from "zod/mini";
import { decodeMessage } from "../../../proto/codec.js";
import { decodeFromBytes, encodeToBytes } from "../encoding.js";
import { fromHex, hexOf, roundTrip } from "../fixtures/hex.js";
import { randomRows } from "../fixtures/random-rows.js";
import { fields } from "./fields.js";
import { rowCoderFor, rowCoderFromSchema, schemaFromZod } from "./row-coder.js";
import { describeType } from "./shape.js";

const bytes = z.instanceof(Uint8Array);
const one = (field) => rowCoderFor(z.object({ x: field }));
const NULLABLE_INT64 = { atomicType: "INT64", nullable: true };

// Runners store rows, so each mapping and its bytes are for ever. The bytes follow Beam's description of the row coder.
test.each([
  [z.string(), "STRING", "é", "02 c3 a9"],
  [z.email(), "STRING", "a", "01 61"],
  [z.enum(["a", "b"]), "STRING", "b", "01 62"],
  [z.union([z.literal(1), z.literal(2)]), "INT64", 2, "02"],
  [z.number(), "DOUBLE", 1, "3f f0 00 00 00 00 00 00"],
  [z.float32(), "FLOAT", 1, "3f 80 00 00"],
  [z.int(), "INT64", -1, "ff ff ff ff ff ff ff ff ff 01"],
  [z.number().int(), "INT64", 300, "ac 02"],
  [z.uint32(), "INT64", 2 ** 32 - 1, "ff ff ff ff 0f"],
  [z.int32(), "INT32", -1, "ff ff ff ff 0f"],
  [z.int32(), "INT32", -(2 ** 31), "80 80 80 80 08"],
  [z.int32(), "INT32", 2 ** 31 - 1, "ff ff ff ff 07"],
  [z.bigint(), "INT64", 2n ** 63n - 1n, "ff ff ff ff ff ff ff ff 7f"],
  [z.boolean(), "BOOLEAN", true, "01"],
  [bytes.describe("A picture"), "BYTES", Uint8Array.of(9), "01 09"],
  [z.date(), "beam:logical_type:millis_instant:v1", new Date(-1), "7f ff ff ff ff ff ff ff"],
  [z.array(z.int().nullable()), "ARRAY<INT64>", [1, null], "00 00 00 02 01 01 00"],
  [z.record(z.string(), z.boolean()), "MAP<STRING, BOOLEAN>", { b: true, a: false }, "00 00 00 02 01 61 00 01 62 01"],
  [z.map(z.int(), z.string().optional()), "MAP<INT64, STRING>", new Map([[1, undefined]]), "00 00 00 01 01 00"],
  [z.object({ y: z.int() }).readonly(), "ROW", { y: 5 }, "01 00 05"],
  [z.string().transform(Number).pipe(z.int()), "INT64", 5, "05"],
  [z.int().default(3), "INT64", 5, "05"],
  [fields.byte(z.int()), "BYTE", -2, "fe"],
  [fields.int16(z.int()).min(-5), "INT16", -2, "ff fe"],
  [fields.decimal(z.string()), "beam:logical_type:decimal:v1", "1.28", "02 02 00 80"],
  [fields.decimal(z.string()), "beam:logical_type:decimal:v1", "-0.128", "03 01 80"],
  [fields.date(z.iso.date()), "beam:logical_type:date:v1", "1970-02-01", "1f"],
  [
    fields.microsInstant(z.bigint()),
    "beam:logical_type:micros_instant:v1",
    1597328054123456n,
    "02 00 b6 95 d5 f9 05 c0 c4 07",
  ],
  [fields.microsInstant(z.date()), "beam:logical_type:micros_instant:v1", new Date(1001), "02 00 01 e8 07"],
  [
    fields.timestamp(z.bigint(), 3),
    "beam:logical_type:timestamp:v1",
    -1500n,
    "02 00 fe ff ff ff ff ff ff ff ff 01 01 f4",
  ],
  [
    fields.timestamp(z.bigint(), 9),
    "beam:logical_type:timestamp:v1",
    1597328054123456789n,
    "02 00 b6 95 d5 f9 05 95 9a ef 3a",
  ],
  [fields.fixedChar(z.string(), 2), "beam:logical_type:fixed_char:v1", "ab", "02 61 62"],
  [fields.varChar(z.string(), 2), "beam:logical_type:var_char:v1", "a", "01 61"],
  [fields.fixedBytes(bytes, 1), "beam:logical_type:fixed_bytes:v1", Uint8Array.of(7), "01 07"],
  [fields.varBytes(bytes, 2), "beam:logical_type:var_bytes:v1", Uint8Array.of(7), "01 07"],
  [fields.iterable(z.array(z.int())), "ITERABLE<INT64>", [7], "00 00 00 01 07"],
  [fields.logical(z.int(), "acme:cents:v1"), "acme:cents:v1", 42, "2a"],
])("a field has its Beam type and bytes (%#)", (field, type, value, hex) => {
  expect(describeType(schemaFromZod(z.object({ x: field })).fields[0].type)).toBe(type);
  expect(hexOf(one(field), { x: value })).toBe(`01 00 ${hex}`);
  expect(decodeFromBytes(one(field), fromHex(`01 00 ${hex}`))).toStrictEqual({ x: value });
});

test("a declared field validates as before, and zod/mini serves too", () => {
  const price = fields.decimal(z.string().min(2));
  expect([price.safeParse("1.5").success, price.safeParse("1").success]).toEqual([true, false]);
  expect(z.toJSONSchema(price)).toMatchObject({ type: "string", minLength: 2 });
  const small = mini.object({ a: fields.int16(mini.int()), b: mini.optional(mini.instanceof(Uint8Array)) });
  expect(hexOf(rowCoderFor(small), { a: 1 })).toBe("02 01 02 00 01");
});

describe("nulls", () => {
  test("come back as the schema declares them, and an optional field stays left out", () => {
    const coder = rowCoderFor(
      z.object({ a: z.int().optional(), b: z.int().nullable(), c: z.int().nullish(), d: z.union([z.int(), z.null()]) }),
    );
    expect(roundTrip(coder, { b: null, d: null })).toStrictEqual({ b: null, c: null, d: null });
    expect(JSON.stringify(roundTrip(coder, { a: 1, b: 2, c: 3, d: 4 }))).toBe('{"a":1,"b":2,"c":3,"d":4}');
  });

  test("have a bitmap with no zero bytes at its end, as in Java", () => {
    const coder = rowCoderFromSchema({ fields: [..."abcdefghij"].map((name) => ({ name, type: NULLABLE_INT64 })) });
    expect(Object.values(decodeFromBytes(coder, fromHex("0a 01 ff 01 02")))).toEqual([...Array(8).fill(null), 1n, 2n]);
    expect(hexOf(coder, { i: 1, j: 2 })).toBe("0a 01 ff 01 02");
    expect(hexOf(coder, { i: 1 })).toBe("0a 02 ff 02 01");
    expect(decodeFromBytes(coder, fromHex("0a 02 ff 00 01 02"))).toMatchObject({ h: null, i: 1n, j: 2n });
  });

  test("are marked by encoding position", () => {
    const coder = rowCoderFromSchema({
      encodingPositionsSet: true,
      fields: [
        { name: "a", type: NULLABLE_INT64, encodingPosition: 1 },
        { name: "b", type: NULLABLE_INT64 },
      ],
    });
    expect(hexOf(coder, { a: null, b: 7 })).toBe("02 01 02 07");
    expect(Object.entries(decodeFromBytes(coder, fromHex("02 01 02 07")))).toEqual([
      ["a", null],
      ["b", 7n],
    ]);
  });

  test("fill the fields that a schema gained at the end, if they may be null", () => {
    const old = encodeToBytes(one(z.int()), { x: 1 });
    expect(decodeFromBytes(rowCoderFor(z.object({ x: z.int(), y: z.int().nullable() })), old)).toEqual({
      x: 1,
      y: null,
    });
    expect(() => decodeFromBytes(rowCoderFor(z.object({ x: z.int(), y: z.int() })), old)).toThrow(
      '"y" is null or missing',
    );
    expect(() => decodeFromBytes(rowCoderFor(z.object({})), old)).toThrow("has 1 fields, where its schema has 0");
  });
});

test("a negative INT32 is also read from ten bytes, and a larger number is not", () => {
  expect(decodeFromBytes(one(z.int32()), fromHex("01 00 ff ff ff ff ff ff ff ff ff 01"))).toEqual({ x: -1 });
  expect(() => decodeFromBytes(one(z.int32()), fromHex("01 00 80 80 80 80 10"))).toThrow("does not fit 32 bits");
});

test("an INT64 past 2^53 is not rounded to a number", () => {
  expect(() => decodeFromBytes(one(z.int()), encodeToBytes(one(z.bigint()), { x: 2n ** 53n + 1n }))).toThrow(
    /"x".*9007199254740993/,
  );
});

test("a decimal keeps every digit, whatever its scale", () => {
  const coder = one(fields.decimal(z.string()));
  const values = ["12345678901234567890.01", "0.000", "-1", "1E-2000000000"];
  expect(values.map((x) => roundTrip(coder, { x }).x)).toEqual(values);
  expect(decodeFromBytes(coder, fromHex("01 00 fd ff ff ff 0f 01 0c"))).toEqual({ x: "12E+3" });
  expect(roundTrip(coder, { x: "12E+3" })).toEqual({ x: "12000" });
});

test("an unknown logical type is read as its representation, and goes back intact", () => {
  const logicalType = { urn: "acme:day:v1", payload: Uint8Array.of(1, 2), representation: { atomicType: "INT64" } };
  const coder = rowCoderFromSchema({ id: "theirs", fields: [{ name: "x", type: { logicalType } }] });
  expect(decodeFromBytes(coder, fromHex("01 00 2a"))).toEqual({ x: 42n });
  expect(hexOf(coder, { x: 42n })).toBe("01 00 2a");
  expect(decodeMessage("Schema", coder.payload).fields[0].type).toEqual({ logicalType });
});

test("a schema with static encoding has no count and no bitmap", () => {
  const options = [{ name: "beam:option:row:static_encoding", value: { atomicValue: { boolean: true } } }];
  const coder = rowCoderFromSchema({ options, fields: [{ name: "x", type: { atomicType: "BYTE" } }] });
  expect(hexOf(coder, { x: 5 })).toBe("05");
  expect(decodeFromBytes(coder, fromHex("05"))).toEqual({ x: 5 });
});

test("random rows of random schemas come back unchanged", () => {
  fc.assert(
    fc.property(randomRows(), ({ schema, rows }) => {
      const coder = rowCoderFromSchema(schema);
      expect(rows.map((row) => roundTrip(coder, row))).toStrictEqual(rows);
    }),
    { seed: 1, numRuns: 150 },
  );
});

test.each(["__proto__", "constructor", '"]; throw 1; //', "\\", "a\n\u2028`$"])(
  "the field name %j stays text",
  (name) => {
    const coder = rowCoderFromSchema({ fields: [{ name, type: { atomicType: "STRING", nullable: true } }] });
    const json = `{${JSON.stringify(name)}:"a"}`;
    expect(JSON.stringify(roundTrip(coder, JSON.parse(json)))).toBe(json);
    expect(Object.entries(roundTrip(coder, {}))).toEqual([[name, null]]);
    const record = one(z.record(z.string(), z.string()));
    expect(JSON.stringify(roundTrip(record, { x: JSON.parse(json) }).x)).toBe(json);
  },
);

test.each([
  [z.string(), 5, '"x" takes a string; got 5.'],
  [z.string(), "\ud800", '"x": A string has half of a surrogate pair'],
  [z.string(), undefined, '"x" takes a string; got undefined'],
  [z.string().optional(), null, '"x" takes a string; got null'],
  [z.string().nullable(), undefined, '"x" takes a string; got undefined'],
  [z.number(), "1", '"x" takes a number; got the string "1"'],
  [z.int(), 1.5, '"x" takes a whole number within 2^53; got 1.5'],
  [z.int(), 1n, "got 1n"],
  [z.bigint(), 1, '"x" takes a bigint'],
  [z.bigint(), 2n ** 63n, '"x" takes a bigint'],
  [z.int32(), 2 ** 31, "from -2147483648 to 2147483647; got 2147483648"],
  [fields.byte(z.int()), 128, "from -128 to 127"],
  [z.float32(), 1e39, "range of a 32-bit float"],
  [z.boolean(), 1, "true or false"],
  [z.enum(["a", "b"]), "c", 'one of "a", "b"'],
  [z.date(), new Date(Number.NaN), "a valid Date"],
  [fields.timestamp(z.date(), 0), new Date(1), "only 0 would be kept"],
  [fields.decimal(z.string()), "1,5", "a decimal string"],
  [fields.decimal(z.string()), "1e999999999", "a decimal string"],
  [fields.date(z.string()), "2030-02-31", "a date such as"],
  [fields.fixedChar(z.string(), 2), "a", "a length of exactly 2; got 1"],
  [fields.varBytes(bytes, 1), new Uint8Array(2), "a length of at most 1; got 2"],
  [z.array(z.object({ y: z.int() })), [{ y: 1 }, { y: "2" }], '"x[1].y" takes a whole number'],
  [z.array(z.int()), new Set(), '"x" takes an array; got a Set'],
  [z.record(z.string(), z.int()), { k: null }, '"x[k]" takes a whole number'],
  [z.record(z.string(), z.int()), new Map(), "a plain object; got a Map"],
  [z.map(z.string(), z.int()), new Map([[1, 1]]), '"x.keys()" takes a string'],
  [z.object({}), [], '"x" takes an object; got an array'],
  [z.strictObject({ y: z.int() }), { y: 1, z: 2 }, '"x.z" is not in the schema, which has y'],
])("a wrong value is refused by its field's name (%#)", (field, value, message) => {
  expect(() => hexOf(one(field), { x: value })).toThrow(message);
});

const tree = z.object({
  get children() {
    return z.array(tree);
  },
});

test.each([
  [z.any(), '"x" is z.any()'],
  [z.array(z.tuple([z.int()])), '"x[]" is z.tuple()'],
  [z.object({ y: z.union([z.string(), z.int()]) }), '"x.y" is a union'],
  [z.literal(["a", 1]), "not all strings"],
  [z.string().transform(Number), "Add .pipe"],
  [z.instanceof(URL), "custom type"],
  [z.instanceof(Buffer), "use z.instanceof(Uint8Array)"],
  [z.looseObject({}), "allows unknown properties"],
  [z.record(z.int(), z.int()), "Use z.map"],
  [tree, '"x.children[]" contains itself'],
])("a schema that Beam cannot express is refused by its field's name (%#)", (field, message) => {
  expect(() => one(field)).toThrow(
    expect.objectContaining({ code: "invalid-pipeline", message: expect.stringContaining(message) }),
  );
});

test("a row's schema must be an object", () => {
  expect(() => rowCoderFor(z.string())).toThrow("must be a z.object(...); got STRING");
  expect(() => rowCoderFor({ x: z.string() })).toThrow("needs a schema from zod 4");
});

test("a schema has a UUID that follows its content and its reading", () => {
  const ids = [z.int(), z.int(), z.bigint(), z.int().optional(), z.int().nullable()].map(
    (x) => schemaFromZod(z.object({ x })).id,
  );
  expect(ids[0]).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 0, 2, 3, 4]);
});

test("a configuration's schema has descriptions, and its defaults may be left out", () => {
  const config = z.object({ size: z.int().describe("How many").default(3) });
  expect(schemaFromZod(config, "input").fields).toEqual([
    { name: "size", description: "How many", type: NULLABLE_INT64 },
  ]);
});
