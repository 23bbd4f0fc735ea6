import { z } from "zod";
import { coders, fields, type PCollection, type Root, state } from "../../sdk/index.js";
import type { Case } from "../case.js";

// Flink and Spark decode rows themselves and encode them again, so these pass through Beam's Java row coder.

const bytes = z.instanceof(Uint8Array);

const EveryType = z.object({
  text: z.string(),
  flag: z.boolean(),
  byte: fields.byte(z.int()),
  short: fields.int16(z.int()),
  int32: z.array(z.int32()),
  int64: z.bigint(),
  float: z.float32(),
  double: z.number(),
  bytes,
  note: z.string().optional(),
  counts: z.record(z.string(), z.int().nullable()),
  parts: fields.iterable(z.array(z.object({ n: z.int() }).nullable())),
  decimal: fields.decimal(z.string()),
  day: fields.date(z.iso.date()),
  millis: z.date(),
  micros: fields.microsInstant(z.bigint()),
  coarse: fields.timestamp(z.date(), 3),
  nanos: fields.timestamp(z.bigint(), 9),
  code: fields.fixedChar(z.string(), 2),
  name: fields.varChar(z.string(), 5),
  hash: fields.fixedBytes(bytes, 2),
  blob: fields.varBytes(bytes, 5),
  unknown: fields.logical(z.int(), "acme:logical_type:cents:v1"),
});

const EVERY_TYPE: z.output<typeof EveryType> = {
  text: "\ufeff光😀",
  flag: true,
  byte: -128,
  short: -32_768,
  int32: [-(2 ** 31), -1, 2 ** 31 - 1],
  int64: 2n ** 53n + 1n,
  float: 0.5,
  double: -0.1,
  bytes: Uint8Array.of(0, 255),
  counts: { a: 1, b: null },
  parts: [{ n: -1 }, null],
  decimal: "-12345678901234567890.01",
  day: "1969-12-31",
  millis: new Date(-1),
  micros: 1_597_328_054_123_456n,
  coarse: new Date(-1500),
  nanos: 1_597_328_054_123_456_789n,
  code: "ab",
  name: "abc",
  hash: Uint8Array.of(1, 2),
  blob: Uint8Array.of(3),
  unknown: 42,
};

const WideKey = z.object(Object.fromEntries([..."abcdefghij"].map((name) => [name, z.int().optional()])));
const MapKey = z.object({ tags: z.record(z.string(), z.int()) });

/** Each key's elements are numbered 1, 2, 3... */
function numbered(keys: PCollection<Record<string, unknown>>, schema: z.ZodObject): PCollection<number> {
  return keys
    .map((key): [Record<string, unknown>, number] => [key, 1])
    .withCoder(coders.kv(coders.row(schema), coders.int))
    .parDo({
      state: { seen: state.value<number>() },
      *process(_, { state: { seen } }) {
        const place = (seen.get() ?? 0) + 1;
        seen.set(place);
        yield place;
      },
    });
}

const thrice = <T>(root: Root, values: readonly T[]): PCollection<T> => root.create([...values, ...values, ...values]);

export const rowCases: readonly Case[] = [
  {
    name: "a row of every field type comes through a grouping unchanged",
    feature: "Coders",
    build: (root) =>
      root
        .create<[number, z.output<typeof EveryType>]>([[1, EVERY_TYPE]])
        .withCoder(coders.kv(coders.int, coders.row(EveryType)))
        .groupByKey()
        .flatMap(([, rows]) => rows),
    expected: [EVERY_TYPE],
  },
  {
    name: "integers read as numbers and as bigints stay apart in one coder",
    feature: "Coders",
    build: (root) =>
      root
        .create<[number, bigint]>([[1, 1n]])
        .withCoder(coders.kv(coders.int, coders.bigint))
        .groupByKey(),
    expected: [[1, [1n]]],
  },
  {
    name: "a wide row with nulls is a key for state",
    feature: "Coders",
    build: (root) => numbered(thrice<Record<string, number>>(root, [{ i: 1, j: 2 }, { a: 1 }]), WideKey),
    expected: [1, 1, 2, 2, 3, 3],
  },
  {
    name: "a row with a map is a key for state, whatever the order of its entries",
    feature: "Coders",
    build: (root) => numbered(thrice(root, [{ tags: { z: 1, aa: 2, q: 3 } }, { tags: { q: 3, aa: 2, z: 1 } }]), MapKey),
    expected: [1, 2, 3, 4, 5, 6],
  },
];
