import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, it } from "vitest";
import { readWhole } from "../fixtures/memory-files.js";
import { textFormat } from "../reading/text-format.js";
import { csvSyntax } from "./csv-reader.js";
import { type CsvStyle, csvEncoder } from "./csv-writer.js";

async function written(records: object[], style: Partial<CsvStyle> = {}) {
  const defaults = { columns: undefined, delimiter: ",", header: true, byteOrderMark: false, escapeFormulas: true };
  const encoder = csvEncoder({ ...defaults, ...style });
  for (const record of records) encoder.add(record);
  return Buffer.from(await encoder.take(true)).toString();
}

it("keeps a user's text from running as a formula, unless told not to", async () => {
  const records = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx", "-5", -5].map((value) => ({ "=name": value }));
  const cells = async (style = {}) => parse(await written(records, style)).flat();
  expect(await cells()).toEqual(["'=name", "'=1+1", "'+A1", "'-2+3", "'@SUM(A1)", "' =1", "'\tx", "-5", "-5"]);
  expect((await cells({ escapeFormulas: false })).slice(0, 2)).toEqual(["=name", "=1+1"]);
});

it("writes each kind of value", async () => {
  const record = { n: 1.5, big: 2n ** 63n, at: new Date(0), none: null, list: [1, "a"], bytes: Uint8Array.of(1) };
  expect(await written([record], { byteOrderMark: true })).toBe(
    '\ufeffn,big,at,none,list,bytes\r\n1.5,9223372036854775808,1970-01-01T00:00:00.000Z,,"[1,""a""]",AQ==\r\n',
  );
});

it("drops no field in silence", async () => {
  await expect(written([{ a: 1 }, { a: 1, b: 2 }])).rejects.toThrow(/field "b".*columns/);
  expect(await written([{ b: 2, c: 3 }], { columns: ["a", "b"] })).toBe("a,b\r\n,2\r\n");
});

it("writes any strings so that this reader and another read them back", async () => {
  const cell = fc.string({ unit: fc.constantFrom("x", '"', ",", ";", "\n", "\r", " ", "\t", "é"), maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.record({ a: cell, b: cell }, { noNullPrototype: true })), async (records) => {
      const text = await written(records, { escapeFormulas: false });
      expect(parse(text, { columns: true })).toEqual(records);
      expect(await readWhole(textFormat(csvSyntax({}), {}), text)).toEqual({ records, bad: [] });
    }),
    { seed: 4, numRuns: 200 },
  );
});
