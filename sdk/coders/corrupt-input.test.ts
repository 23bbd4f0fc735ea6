import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { BeamlineError } from "../errors.js";
import { NO_FIRING } from "../windowing/window.js";
import { ByteReader } from "./byte-reader.js";
import { CoderTable } from "./coder-proto.js";
import { cborCoder, defaultCoder } from "./default-coder.js";
import { decodeAll, decodeFromBytes, encodeToBytes } from "./encoding.js";
import { fromHex, toHex } from "./fixtures/hex.js";
import { randomRows } from "./fixtures/random-rows.js";
import { headerCoderFor } from "./header-coder.js";
import { coders } from "./public.js";
import { fields } from "./rows/fields.js";
import { rowCoderFor, rowCoderFromSchema } from "./rows/row-coder.js";
import { skipperFor } from "./skipper.js";
import * as standard from "./standard.js";

const windows = [{ start: 0, end: 1000 }];
const late = { timing: "late", index: 3, nonSpeculativeIndex: 1, isFirst: false, isLast: true };
const windowed = standard.windowedValueCoder(coders.bytes, standard.customWindowCoder(standard.intervalWindowCoder));
const zodRow = z.object({
  day: fields.date(z.string()),
  at: fields.microsInstant(z.date()),
  kind: z.enum(["a"]).optional(),
  counts: z.record(z.string(), z.int32()),
});

const SAMPLES = [
  [coders.kv(coders.string, coders.iterable(coders.nullable(coders.double))), ["é".repeat(12), [1, null]]],
  [coders.iterable(coders.kv(coders.int, coders.kv(coders.bigint, coders.bool))), [[-1, [2n ** 60n, true]]]],
  [standard.stateBackedIterableCoder(coders.int), new standard.ContinuedIterable([1, 2], Uint8Array.of(9))],
  [standard.shardedKeyCoder(defaultCoder), { shardId: Uint8Array.of(1), key: { a: [1] } }],
  [windowed, { value: Uint8Array.of(1), timestamp: 5, windows, pane: late }],
  [
    standard.timerCoder(coders.string, standard.intervalWindowCoder),
    { key: "k", tag: "t", windows, clear: false, fireTimestamp: 1, holdTimestamp: 1, pane: NO_FIRING },
  ],
  [
    cborCoder,
    { a: [1.5, -300, 2 ** 40, "é", "\ud800", 2n ** 70n, -5n], b: new Map([[new Date(5), new Set([Buffer.of(1)])]]) },
  ],
  [rowCoderFor(zodRow), { day: "2030-01-01", at: new Date(5), kind: "a", counts: { a: -1 } }],
  ...fc.sample(randomRows(), { seed: 2, numRuns: 12 }).map(({ schema, rows }) => [rowCoderFromSchema(schema), rows[0]]),
];

/** The ways to read one value of `coder`. */
function readersOf(coder) {
  const table = new CoderTable();
  const readers = [(reader) => coder.decode(reader)];
  if (coder !== cborCoder) readers.push(skipperFor(table.add(coder), table.protos));
  if (coder === windowed) {
    const header = headerCoderFor(coder);
    readers.push((reader) => [header.readHeader(reader), header.element.decode(reader)]);
  }
  return readers;
}

/** Whether reading fails. It may only fail with a coding error, and may not pass `end`. */
function fails(read, bytes, end = bytes.length) {
  const reader = new ByteReader(bytes, 0, end);
  try {
    read(reader);
  } catch (error) {
    if (
      error instanceof BeamlineError &&
      error.code === "coding" &&
      !/Cannot (convert|read prop)|Invalid/.test(error.message)
    )
      return true;
    throw new Error(`${toHex(bytes)} gave ${error}`);
  }
  if (reader.position > end) throw new Error(`${toHex(bytes)} was read past its end`);
  return false;
}

test.each(SAMPLES)("a value that is cut anywhere gives a coding error (%#)", (coder, value) => {
  const bytes = encodeToBytes(coder, value);
  for (const read of readersOf(coder)) {
    expect(fails(read, bytes)).toBe(false);
    expect([...bytes.keys()].filter((end) => !fails(read, bytes, end))).toEqual([]);
  }
});

test.each(SAMPLES)("corrupt bytes give a value or a coding error, and nothing else (%#)", (coder, value) => {
  const original = encodeToBytes(coder, value);
  const patch = fc.oneof(
    fc.uint8Array({ minLength: 1, maxLength: 3 }),
    fc.constantFrom(...["7f ff ff ff", "ff ff ff ff", "ff ff ff ff ff ff ff 0f", "00"].map(fromHex)),
  );
  const damaged = fc.sample(fc.tuple(fc.nat(original.length - 1), patch, fc.nat(3)), { seed: 3, numRuns: 300 });
  const inputs = damaged.map(([at, bytes, dropped]) =>
    Buffer.concat([original.subarray(0, at), bytes, original.subarray(at + dropped)]),
  );
  for (const read of readersOf(coder)) expect(inputs.filter((bytes) => fails(read, bytes))).not.toHaveLength(0);
});

test.each([
  [coders.bytes, "ff ff ff ff 0f", "end too soon (4294967295 more needed, 0 left)"],
  [coders.string, "ff ff ff ff ff ff ff ff ff 01", "a length is -1"],
  [coders.iterable(coders.int), "7f ff ff ff 01", "claims 2147483647 items"],
  [coders.iterable(standard.globalWindowCoder), `ffffffff${"ff7f".repeat(100_000)}00`, "more items than it has bytes"],
  [coders.iterable(coders.int), "80 00 00 00", "claims -2147483648 items"],
  [coders.iterable(standard.globalWindowCoder), "7f ff ff ff", "claims 2147483647 items"],
  [coders.iterable(standard.globalWindowCoder), "ff ff ff ff ff ff ff ff 0f 00", "claims 4294967295 items"],
  [coders.iterable(coders.int), "ff ff ff ff ff ff ff ff ff ff ff ff ff 01 00", "goes on in the runner's state"],
  [rowCoderFor(z.object({ x: z.map(z.int(), z.int()) })), "01 00 7f ff ff ff", "claims 2147483647 items"],
  [rowCoderFor(z.object({ x: z.int() })), "01 ff ff ff ff 07", "end too soon"],
  [cborCoder, "9a ff ff ff ff", "claims 4294967295 items"],
  [cborCoder, "5b 00 00 00 ff ff ff ff ff", "end too soon"],
  [cborCoder, "7b ff ff ff ff ff ff ff ff", "past 2^53"],
  [cborCoder, `${"81".repeat(100_000)}00`, "nested more than 500 deep"],
  [cborCoder, `${"d90103a1".repeat(100_000)}00`, "nested more than 500 deep"],
  [cborCoder, `${"c1".repeat(100_000)}00`, "does not expect the byte 0xc1"],
])("an oversized length, count or depth is refused before it costs anything (%#)", (coder, hex, message) => {
  expect(() => decodeFromBytes(coder, fromHex(hex))).toThrow(message);
});

test("a stream of values that take no bytes cannot loop for ever", () => {
  expect(() => decodeAll(standard.globalWindowCoder, fromHex("00"))).toThrow("takes no bytes");
});
