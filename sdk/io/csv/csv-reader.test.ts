import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { memoryFile, readSplit, readWhole } from "../fixtures/memory-files.js";
import { splitting } from "../fixtures/splitting.js";
import { type TextOptions, textFormat } from "../reading/text-format.js";
import { type CsvOptions, csvSyntax } from "./csv-reader.js";

type Options = CsvOptions<unknown> & TextOptions;
const format = (options: Options, cellBytes?: number) => textFormat(csvSyntax(options), options, cellBytes);
const read = (content: string | Uint8Array, options: Options = {}) => readWhole(format(options), content);
async function rows(content: string | Uint8Array, options: Options = {}) {
  const { records, bad } = await read(content, options);
  if (bad[0]) throw new Error(`line ${bad[0].line}: ${bad[0].reason}`);
  return records;
}
const column = async (type: z.ZodType, cells: string[], options: Options = {}) =>
  (
    await rows(`v;other\n${cells.map((cell) => `${cell};x`).join("\n")}`, { schema: z.object({ v: type }), ...options })
  ).map((row) => (row as { v: unknown }).v);

describe("splitting CSV", () => {
  it("gives the rows that another parser gives, wherever it is split and checkpointed", async () => {
    const cell = fc.string({ unit: fc.constantFrom("a", "é", '"', ",", "\n", "\r\n", " "), maxLength: 6 });
    const table = fc.array(fc.tuple(cell, cell), { maxLength: 30, size: "max" });
    await fc.assert(
      fc.asyncProperty(table, fc.constantFrom("\n", "\r\n", "\r"), splitting, async (cells, newline, how) => {
        const quote = (text: string) => (/[",\r\n ]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
        const content = ["n,a,b", ...cells.map((row, n) => [n, ...row.map(quote)].join(","))].join(newline);
        const file = await memoryFile(content, how.chunkBytes);
        const outcome = await readSplit(format({ maxRecordBytes: 40 }, how.cellBytes), file, how.cuts, how.fractions);
        expect(outcome).toEqual({ records: parse(content, { columns: true }), bad: [] });
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  it("gives the same rows and faults wherever a file with stray quotes is split", async () => {
    const junk = fc.string({ unit: fc.constantFrom("a", "a", '"', ",", "\n", "\r", " "), maxLength: 200, size: "max" });
    await fc.assert(
      fc.asyncProperty(junk, splitting, async (body, how) => {
        const options = { delimiter: ",", columns: ["a", "b"], trim: false, maxRecordBytes: 45 };
        const attempt = (reading: Promise<unknown>) => reading.catch(() => "refused");
        const file = await memoryFile(`a,b\n${body}`, how.chunkBytes);
        expect(await attempt(readSplit(format(options, how.cellBytes), file, how.cuts, how.fractions))).toEqual(
          await attempt(readSplit(format(options), file)),
        );
      }),
      { seed: 3, numRuns: 500 },
    );
  });

  it("starts a late split without reading the file from its start", async () => {
    for (const row of ["1,plain\n", '1,"two\nlines"\n']) {
      const file = await memoryFile(`a,b\n${row.repeat(100_000)}`);
      const starts: number[] = [];
      const bytes = (start: number, end?: number) => {
        starts.push(start);
        return file.bytes(start, end);
      };
      for await (const _ of format({ maxRecordBytes: 100_000 }).read({ ...file, bytes }, 700_000)) break;
      expect(starts.slice(1).every((start) => start > 400_000)).toBe(true);
    }
  });
});

describe("files as people save them", () => {
  const schema = z.object({ firstName: z.string(), price: z.number(), note: z.string().optional() });
  const expected = [
    { firstName: "Zoë", price: 1234.5, note: "two\nlines" },
    { firstName: "Al", price: -2 },
  ];
  const clean = 'firstName,price,note\nZoë,1234.5,"two\nlines"\nAl,-2,\n';

  it.each([
    ["a clean file", clean],
    ["a byte-order mark", `\ufeff${clean}`],
    ["UTF-16 with tabs", Buffer.from(`\ufeff${clean.replaceAll(",", "\t")}`, "utf16le")],
    ["CR and no last line break", 'firstName,price,note\rZoë,1234.5,"two\nlines"\rAl,-2,'],
    ["semicolons and decimal commas", 'firstName;price;note\r\nZoë;1.234,50;"two\nlines"\r\nAl;−2;\r\n'],
    ["grouped thousands", clean.replace("1234.5", '"1,234.50"')],
    ["a header spelt otherwise", clean.replace("firstName,price,note", " First Name ,PRICE, note")],
    ["other columns in another order", 'id,note,price,first_name\n1,"two\nlines",1234.5,Zoë\n2,,-2,Al'],
    ["a title and empty rows", `Sales,,\n\n,,\n${clean.replace("Al", "\n,,\nAl")},,\n`],
    ["a declared delimiter", `sep=^\n${clean.replaceAll(",", "^")}`],
    ["a space after each comma", clean.replaceAll(",", ", ")],
    ["a delimiter after each row", 'firstName,price,note\nZoë,1234.5,"two\nlines",\nAl,-2,,\n'],
  ])("reads %s", async (_what, content) => expect(await rows(content, { schema })).toEqual(expected));

  it.each([
    ["a missing column", "firstName,cost\nAl,1", /no column "price".*columns/],
    ["a column twice", "firstName,price,Price\nAl,1,2", /two columns called "price"/],
    ["data above the header", "Bo,3\nfirstName,price\nAl,1", /may be data.*skipLines/],
    ["an unclosed quote", 'firstName,price,note\nAl,1,"cut', /line 2: a quote is never closed/],
    ["text after a quote", 'firstName,price\n"Al"x,1', /text after its closing quote/],
    ["a short row", "firstName,price,note\nAl,1,x\nBo,1", /line 3: the row has 2 cells for 3/],
    ["shifted cells", "firstName,price,note\nAl,1,x\nBo,1,5,", /line 3: the row has 4 cells/],
    ["a second header", "firstName,price\nAl,1\nfirstName,price", /header is repeated/],
    ["an empty number", "firstName,price\nAl,", /field "price": the cell is empty/],
    ["Windows-1252 unannounced", Buffer.from(clean, "latin1"), /line 2.*windows-1252/],
  ])("refuses %s", (_what, content, message) => expect(rows(content, { schema })).rejects.toThrow(message));

  it("gives a bad row's place, text and reason, and reads on", async () => {
    expect(await read('firstName,price\n"A\nl",1\nBo,cheap\nCy,3', { schema })).toEqual({
      records: [
        { firstName: "A\nl", price: 1 },
        { firstName: "Cy", price: 3 },
      ],
      bad: [
        { file: "/data", position: 24, line: 4, record: "Bo,cheap", reason: 'field "price": "cheap" is not a number' },
      ],
    });
  });

  it("reads files with no rows, and with no header", async () => {
    for (const empty of ["", "\n\n", "firstName,price\n"]) expect(await rows(empty, { schema })).toEqual([]);
    expect(await rows("Al;1", { schema, columns: ["firstName", "price"] })).toEqual([{ firstName: "Al", price: 1 }]);
  });
});

describe("cells", () => {
  it("takes 1.234 only where the file or an option shows what it means", async () => {
    await expect(column(z.number(), ["1.234"])).rejects.toThrow(/fraction or thousands.*decimal/);
    await expect(rows('v,w\n"1,234",x', { schema: z.object({ v: z.number() }) })).rejects.toThrow("decimal");
    expect(await rows("v,w\n1.234,x", { schema: z.object({ v: z.number() }) })).toEqual([{ v: 1.234 }]);
    expect(await column(z.number(), ["1.234", "1,234", "0,5"])).toEqual([1234, 1.234, 0.5]);
    expect(await column(z.number(), ["1.234", "1,234", "0.5"])).toEqual([1.234, 1234, 0.5]);
    expect(await column(z.number(), ["1.234"], { decimal: "," })).toEqual([1234]);
  });

  it("reads numbers as spreadsheets show them, and nothing else", async () => {
    const shown = ["1 234,5", "1\u00a0234", "1'234.5", "12,34,567", "1E3", "+7", " 8 ", "(2,5)", "１．５"];
    expect(await column(z.number(), shown)).toEqual([1234.5, 1234, 1234.5, 1234567, 1000, 7, 8, -2.5, 1.5]);
    for (const wrong of ["0x10", "1,2,3", "1.2.3", "12abc", "1 2"]) {
      await expect(column(z.number(), [wrong])).rejects.toThrow("is not a number");
    }
  });

  it("keeps every digit of a bigint", async () => {
    expect(await column(z.bigint(), ["9007199254740993"])).toEqual([9007199254740993n]);
    await expect(column(z.bigint(), ["9.0072E+15"])).rejects.toThrow("all its digits");
    await expect(column(z.int(), ["9007199254740993"])).rejects.toThrow("Too big");
  });

  it("takes 01/02/2030 only where the order is known", async () => {
    const days = async (cells: string[], options?: Options) =>
      (await column(z.date(), cells, options)).map((date) => (date as Date).toISOString());
    await expect(days(["01/02/2030"])).rejects.toThrow("dateOrder");
    await expect(days(["2030-02-30"])).rejects.toThrow("is not a date");
    expect((await days(["01/02/2030", "31/01/2030"]))[0]).toBe("2030-02-01T00:00:00.000Z");
    expect(await days(["1/2/2030 12:30 AM"], { dateOrder: "mdy" })).toEqual(["2030-01-02T00:30:00.000Z"]);
    expect(await days(["2 Jan 2030", "January 2, 2030", "02-jan-2030"])).toEqual(
      Array(3).fill("2030-01-02T00:00:00.000Z"),
    );
    expect(await days(["2030-01-02 10:00:00.5+02:00"])).toEqual(["2030-01-02T08:00:00.500Z"]);
  });

  it("leaves the last word to the schema", async () => {
    expect(await column(z.boolean().nullable(), ["TRUE", "no", ""])).toEqual([true, false, null]);
    expect(await column(z.number().default(4), ["", "1"])).toEqual([4, 1]);
    expect(await column(z.number().catch(-1), ["n/a"])).toEqual([-1]);
    expect(
      await column(
        z.preprocess((cell) => String(cell).length, z.number()),
        ["007"],
      ),
    ).toEqual([3]);
    expect(await column(z.array(z.bigint()), ["[9007199254740993]"])).toEqual([[9007199254740993n]]);
  });
});

describe("without a schema", () => {
  it("gives strings by the header's names, and keeps __proto__ as data", async () => {
    const [row] = await rows(" id ;__proto__\n007;1,5");
    expect(Object.entries(row as object)).toEqual([
      ["id", "007"],
      ["__proto__", "1,5"],
    ]);
  });

  it("asks for an option where the file is ambiguous", async () => {
    await expect(rows("a,b;c\n1,2;3")).rejects.toThrow("option delimiter");
    await expect(rows("Title\na;b\n1;2")).rejects.toThrow("skipLines");
    await expect(rows("Title,,\na,b,c\n1,2,3")).rejects.toThrow("skipLines");
    expect(await rows("Title\na;b\n1;2", { skipLines: 1 })).toEqual([{ a: "1", b: "2" }]);
  });
});

it("reads a cell of JSON whose parts Beam has no type for", async () => {
  const type = z.array(z.union([z.number(), z.string()])).optional();
  expect(await column(type, ['"[1,""a""]"', ""])).toEqual([[1, "a"], undefined]);
});
