import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { memoryFile, readSplit, readWhole } from "../fixtures/memory-files.js";
import { ORDER, orders, parquetBytes } from "../fixtures/parquet-sample.js";
import { splitting } from "../fixtures/splitting.js";
import { parquetReadFormat } from "./parquet-reader.js";

it("gives every row once wherever the file is split and checkpointed", async () => {
  await fc.assert(
    fc.asyncProperty(fc.nat(20), fc.integer({ min: 1, max: 8 }), splitting, async (length, groupRows, how) => {
      const file = await memoryFile(await parquetBytes(ORDER, orders(length), groupRows));
      const outcome = await readSplit(parquetReadFormat(ORDER), file, how.cuts, how.fractions);
      expect(outcome).toEqual({ records: orders(length), bad: [] });
    }),
    { seed: 6, numRuns: 20 },
  );
});

it("reads the columns that a schema names, and reports rows that do not fit it", async () => {
  const bytes = await parquetBytes(ORDER, orders(2_500), 2_400);
  const { records, bad } = await readWhole(parquetReadFormat(z.object({ count: z.int().max(2_497) })), bytes);
  expect(records).toEqual(Array.from({ length: 2_499 }, (_, n) => ({ count: n - 1 })));
  expect(bad).toMatchObject([
    { position: 2_499, record: "{ count: 2498n }", reason: expect.stringContaining("count") },
  ]);
  await expect(readWhole(parquetReadFormat(z.object({ cost: z.int() })), bytes)).rejects.toThrow('no column "cost"');
});

it.each([
  [{ count: 1.5 }, 'field "count" takes a whole number'],
  [{ small: 2 ** 31 }, 'field "small"'],
  [{ id: 2n ** 63n }, 'field "id"'],
  [{ name: null }, 'field "name" takes a string'],
  [{ name: "\ud83d" }, "half of a surrogate pair"],
  [{ tags: [1] }, 'field "tags[0]"'],
])("refuses to write %o", (change, message) =>
  expect(parquetBytes(ORDER, [{ ...orders(1)[0], ...change }], 1)).rejects.toThrow(message),
);

it.each([
  [z.float32(), 1e39, "32-bit float"],
  [z.enum(["a", "b"]), "c", 'one of "a", "b"'],
])("refuses to write a value that its column's type would not give back: %#", (type, value, message) =>
  expect(parquetBytes(z.object({ value: type }), [{ value }], 1)).rejects.toThrow(message),
);

it("refuses a file that is cut off, empty or something else", async () => {
  const bytes = await parquetBytes(ORDER, orders(3), 3);
  for (let length = 0; length < bytes.length; length += length < 16 ? 1 : 97) {
    await expect(readWhole(parquetReadFormat(ORDER), bytes.subarray(0, length))).rejects.toThrow(/Parquet file/);
  }
});
