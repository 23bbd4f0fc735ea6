import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { memoryFile, readSplit, readWhole } from "../fixtures/memory-files.js";
import { splitting } from "../fixtures/splitting.js";
import { textFormat } from "../reading/text-format.js";
import { jsonLinesSyntax } from "./json-lines-reader.js";
import { printJson } from "./json-text.js";

const read = (content: string, schema?: z.ZodType) => readWhole(textFormat(jsonLinesSyntax(schema), {}), content);

it("gives every value once wherever the file is split and checkpointed", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.json()), splitting, async (lines, how) => {
      const format = textFormat(jsonLinesSyntax(undefined), {}, how.cellBytes);
      const file = await memoryFile(lines.join("\r\n\n"), how.chunkBytes);
      const records = lines.map((line) => JSON.parse(line));
      expect(await readSplit(format, file, how.cuts, how.fractions)).toEqual({ records, bad: [] });
    }),
    { seed: 5 },
  );
});

it("reads back through a schema what JSON has no type for", async () => {
  const schema = z.object({
    id: z.bigint(),
    events: z.array(z.object({ at: z.date() })),
    bytes: z.instanceof(Uint8Array),
    byHour: z.map(z.number(), z.string()),
  });
  const record = {
    id: 2n ** 62n + 1n,
    events: [{ at: new Date(1) }],
    bytes: Uint8Array.of(255),
    byHour: new Map([[1, "a"]]),
  };
  expect((await read(printJson(record), schema)).records).toEqual([record]);
});

it("keeps every digit of a long number in a bigint field", async () => {
  const schema = z.object({ text: z.string(), id: z.bigint(), size: z.number(), gone: z.string().optional() });
  const line = '{"text":"\\"12345678901234567890","id":9007199254740993,"size":100000000000000000000,"gone":null}';
  expect((await read(line, schema)).records).toEqual([
    { text: '"12345678901234567890', id: 9007199254740993n, size: 1e20 },
  ]);
});

it("reports lines that are cut off, too deep or of the wrong type", async () => {
  const { records, bad } = await read(
    `{"n":1}\n{"n":"x"}\n${"[".repeat(100_000)}\n{\n{"n":`,
    z.object({ n: z.number() }),
  );
  expect(records).toEqual([{ n: 1 }]);
  expect(bad.map(({ line, reason }) => [line, reason])).toEqual([
    [2, expect.stringMatching(/field "n".*expected number/)],
    [3, expect.stringContaining("200 levels")],
    [4, expect.stringContaining("one whole value on each line")],
    [5, expect.stringContaining("not JSON")],
  ]);
});

it("keeps __proto__ as data", async () => {
  const line = '{"m":{"__proto__":{"admin":true}}}';
  expect(JSON.stringify((await read(line)).records)).toBe(`[${line}]`);
  const { records } = await read(line, z.object({ m: z.map(z.string(), z.object({ admin: z.boolean() })) }));
  expect(records).toEqual([{ m: new Map([["__proto__", { admin: true }]]) }]);
});

it.each([[{ n: Number.NaN }], [{ at: new Date(Number.NaN) }], [[() => 1]], [undefined]])(
  "refuses to write %o",
  (record) => expect(() => printJson(record)).toThrow("JSON cannot hold"),
);
