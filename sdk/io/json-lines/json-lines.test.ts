import fc from "fast-check";
import { expect, it } from "vitest";
import { z } from "zod";
import { memoryFile, readSplit, readWhole } from "../fixtures/memory-files.js";
import { splitting } from "../fixtures/splitting.js";
import { printJson } from "../json-text.js";
import { textFormat } from "../reading/text-format.js";
import { jsonLinesSyntax } from "./json-lines-reader.js";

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

it("reads dates and sets wherever they are, also beside parts that Beam has no type for", async () => {
  const Reply = z.object({
    at: z.date(),
    get replies() {
      return z.array(Reply);
    },
  });
  const schema = z.discriminatedUnion("kind", [
    z.object({
      kind: z.literal("post"),
      meta: z.object({ at: z.date(), extra: z.unknown() }),
      tags: z.set(z.bigint()),
    }),
    z.object({ kind: z.literal("thread"), span: z.tuple([z.date(), z.date()]), first: Reply.optional() }),
  ]);
  const at = new Date(7);
  const records = [
    { kind: "post", meta: { at, extra: "2030-01-31" }, tags: new Set([1n]) },
    { kind: "thread", span: [at, at], first: { at, replies: [{ at, replies: [] }] } },
  ];
  expect(await read(records.map(printJson).join("\n"), schema)).toEqual({ records, bad: [] });
});

it("gives a nested preprocessing step the value as the file holds it", async () => {
  const schema = z.object({ inner: z.object({ at: z.preprocess((text) => new Date(`${text}+01:00`), z.date()) }) });
  const { records } = await read('{"inner":{"at":"1970-01-01T01:00:00"}}', schema);
  expect(records).toEqual([{ inner: { at: new Date(0) } }]);
});

it.each([
  [z.instanceof(Uint8Array), '"abcde"'],
  [z.date(), '"2030-01-31T09:30:00+25:00"'],
  [z.map(z.number(), z.string()), '{"":"a"}'],
])("refuses what only looks like a value of its type: %#", async (type, text) => {
  expect(await read(`{"v":${text}}`, z.object({ v: type }))).toMatchObject({ records: [], bad: [{ line: 1 }] });
});

it("writes a typed array as its numbers", () => expect(printJson(Float32Array.of(0.5, 2))).toBe("[0.5,2]"));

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

it.each([
  [{ n: Number.NaN }],
  [{ at: new Date(Number.NaN) }],
  [[() => 1]],
  [undefined],
  [{ error: new Error("x") }],
  [[/x/]],
])("refuses to write %o", (record) => expect(() => printJson(record)).toThrow("JSON cannot hold"));
