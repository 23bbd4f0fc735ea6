import { expect, test } from "vitest";
import { z } from "zod";
import { fields } from "./fields.js";
import { matchRow } from "./match-row.js";
import { schemaFromZod } from "./row-coder.js";

const theirs = (shape) => schemaFromZod(z.object(shape));
const convert = (from, to, value) => matchRow(theirs({ x: from }), z.object({ x: to }))({ x: value }).x;
const micros = fields.microsInstant(z.bigint());

test("fields are matched by name: extra ones are dropped and missing ones filled, at any depth", () => {
  const foreign = theirs({
    extra: z.string(),
    items: z.array(z.object({ b: z.string(), a: z.bigint(), c: z.boolean() })),
    id: z.int32(),
  });
  const ours = z.object({
    id: z.int(),
    note: z.string().optional(),
    parent: z.int().nullable(),
    tags: z.array(z.string()).default(() => []),
    items: z.array(z.object({ a: z.int(), unit: z.string().default("kg") })),
  });
  const match = matchRow(foreign, ours);
  const row = { extra: "x", items: [{ b: "b", a: 2n, c: true }], id: 1 };
  expect(match(row)).toStrictEqual({ id: 1, parent: null, tags: [], items: [{ a: 2, unit: "kg" }] });
  expect(match(row).tags).not.toBe(match(row).tags);
});

test.each([
  [z.int32(), z.bigint(), 5, 5n],
  [z.bigint(), z.number(), 5n, 5],
  [z.float32(), z.number(), 0.5, 0.5],
  [z.string().nullable(), z.string(), "a", "a"],
  [z.string().nullable(), z.string().optional(), null, undefined],
  [z.string().nullable(), z.string().default("d"), null, "d"],
  [z.string().nullable(), z.string().nullable().default("d"), null, null],
  [fields.varChar(z.string(), 5), z.string(), "a", "a"],
  [fields.logical(z.bigint(), "acme:day:v1"), z.int(), 42n, 42],
  [fields.iterable(z.array(z.int32())), z.array(z.int()), [1], [1]],
  [z.map(z.string(), z.int32()), z.record(z.string(), z.int()), new Map([["a", 1]]), { a: 1 }],
  [fields.decimal(z.string()), z.string(), "1.50", "1.50"],
  [fields.date(z.string()), z.iso.date(), -1n, "1969-12-31"],
  [micros, z.date(), { seconds: -1n, micros: 5000n }, new Date(-995)],
  [micros, micros, { seconds: 1n, micros: 123456n }, 1123456n],
  [z.date(), fields.timestamp(z.bigint(), 9), new Date(1), 1_000_000n],
])("a value is converted where nothing is lost (%#)", (from, to, value, expected) => {
  expect(convert(from, to, value)).toStrictEqual(expected);
});

test.each([
  [{ y: z.int() }, z.int(), '"x" is missing: the row has y.'],
  [{ x: z.string() }, z.int(), '"x" is STRING, which cannot be read as the declared INT64'],
  [{ x: z.number() }, z.int(), '"x" is DOUBLE'],
  [{ x: fields.decimal(z.string()) }, z.number(), '"x" is beam:logical_type:decimal:v1'],
  [{ x: micros }, z.bigint(), '"x" is beam:logical_type:micros_instant:v1'],
  [{ x: z.array(z.object({ y: z.boolean() })) }, z.array(z.object({ y: z.string() })), '"x[].y" is BOOLEAN'],
])("a type that cannot fit is refused before any row comes (%#)", (foreign, x, message) => {
  expect(() => matchRow(theirs(foreign), z.object({ x }))).toThrow(message);
});

test.each([
  [z.string().nullable(), z.string(), null, '"x" is null or missing'],
  [z.bigint(), z.int(), 2n ** 53n + 1n, /"x".*past 2\^53/],
  [z.bigint(), z.int32(), 2n ** 31n, '"x" takes a whole number from'],
  [z.string(), z.enum(["a"]), "b", '"x" takes one of "a"'],
  [micros, z.date(), { seconds: 1n, micros: 123456n }, '"x" holds a time with 6 digits'],
])("a value that does not fit is refused when it comes (%#)", (from, to, value, message) => {
  expect(() => convert(from, to, value)).toThrow(message);
});
