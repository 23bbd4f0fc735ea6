import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { memoryFile, readSplit, readWhole } from "../fixtures/memory-files.js";
import { splitting } from "../fixtures/splitting.js";
import { type TextOptions, textFormat } from "../reading/text-format.js";
import { plainSyntax } from "./text-reader.js";

const format = (options: TextOptions & { delimiter?: string } = {}, cellBytes?: number) =>
  textFormat(plainSyntax(options.delimiter), options, cellBytes);
const lines = async (content: string | Uint8Array, options = {}) => (await readWhole(format(options), content)).records;
const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe("splitting text", () => {
  it("reads a line once when a buffer or a split ends between CR and LF", async () => {
    const content = "a\r\nbb\r\n\r\nc";
    for (const size of [1, 2, 3, 4]) {
      for (const cellBytes of [1, 2, 3, 4]) {
        for (let offset = 0; offset <= content.length; offset++) {
          const { records } = await readSplit(format({}, cellBytes), await memoryFile(content, size), [offset]);
          expect(records).toEqual(["a", "bb", "", "c"]);
        }
      }
    }
  });

  it("gives every record once wherever it is split and checkpointed", async () => {
    const text = fc.string({ unit: fc.constantFrom("a", "b", "|", "\r", "\n", "é", "😀", "→"), size: "medium" });
    const saved = fc.constantFrom<(text: string) => Buffer>(
      (plain) => Buffer.from(plain),
      (plain) => Buffer.from(`\ufeff${plain}`),
      (plain) => utf16(`\ufeff${plain}`),
      (plain) => gzipSync(plain),
    );
    const delimiters = fc.constantFrom(undefined, "|", "a|", "||", "aba", "→");
    await fc.assert(
      fc.asyncProperty(
        text,
        saved,
        delimiters,
        fc.nat(2),
        splitting,
        async (plain, save, delimiter, skipLines, how) => {
          const expected = plain.split(delimiter ?? /\r\n|\r|\n/);
          if (expected.at(-1) === "") expected.pop();
          const file = await memoryFile(save(plain), how.chunkBytes);
          const read = await readSplit(format({ delimiter, skipLines }, how.cellBytes), file, how.cuts, how.fractions);
          expect(read).toEqual({ records: expected.slice(skipLines), bad: [] });
        },
      ),
      { seed: 1, numRuns: 300 },
    );
  });

  it("claims the positions that stored checkpoints refer to", async () => {
    const positions: number[] = [];
    for await (const batch of format().read(await memoryFile("line\n".repeat(30_000)), 1))
      positions.push(batch.position);
    expect(positions).toEqual([65_536, 131_072]);
  });

  it("finds the start of a line that is longer than a cell", async () => {
    const expected = ["x".repeat(200_000), "y", "z".repeat(70_000)];
    const file = await memoryFile(expected.join("\n"));
    expect((await readSplit(format(), file, [70_000, 190_000, 200_001, 262_144])).records).toEqual(expected);
  });

  it("refuses a record past the limit without reading to its end", async () => {
    const file = await memoryFile("short\n");
    let served = 0;
    async function* endless() {
      for (;;) {
        served += 1_000;
        yield Buffer.alloc(1_000, "x");
      }
    }
    await expect(readSplit(format({ maxRecordBytes: 5_000 }), { ...file, bytes: endless })).rejects.toThrow(
      /more than 5000 bytes at byte 0.*maxRecordBytes/,
    );
    expect(served).toBeLessThan(10_000);
    expect(await lines("1234\n1234\n12345", { maxRecordBytes: 5 })).toHaveLength(3);
    await expect(lines("1234\n12345\n1", { maxRecordBytes: 5 })).rejects.toThrow("at byte 5");
  });
});

describe("encodings", () => {
  it("drops the byte-order mark of a file, and keeps U+FEFF on a later line", async () => {
    expect(await lines(Buffer.from("efbbbf69640a310a", "hex"))).toEqual(["id", "1"]);
    expect(await lines("\ufeffid\n\ufeff1\n")).toEqual(["id", "\ufeff1"]);
    expect(await lines(utf16("\ufeff\ufeffid"))).toEqual(["\ufeffid"]);
  });

  it("reads UTF-16 of either order, with or without a mark", async () => {
    for (const text of ["café 😀\r\nplain", "\ufeffcafé 😀\r\nplain"]) {
      expect(await lines(utf16(text))).toEqual(["café 😀", "plain"]);
      expect(await lines(utf16(text).swap16())).toEqual(["café 😀", "plain"]);
    }
  });

  it("reads a named encoding, unless a mark says otherwise", async () => {
    const legacy = Buffer.from("8020936361 66e9949f".replace(" ", ""), "hex");
    expect(await lines(legacy, { encoding: "windows-1252" })).toEqual(["€ “café”Ÿ"]);
    expect(await lines(legacy, { encoding: "latin1", delimiter: "“" })).toEqual(["€ ", "café”Ÿ"]);
    expect(await lines(Buffer.from("93fa967b", "hex"), { encoding: "shift_jis" })).toEqual(["日本"]);
    expect(await lines("\ufeffcafé", { encoding: "windows-1252" })).toEqual(["café"]);
    expect(() => format({ encoding: "klingon" })).toThrow('no encoding "klingon"');
  });

  it("reports bytes that are not UTF-8 with their line and the option that settles it", async () => {
    const { records, bad } = await readWhole(format(), Buffer.from("ok\r\ncaf\xe9\r\nfine", "latin1"));
    expect(records).toEqual(["ok", "fine"]);
    expect(bad).toMatchObject([{ position: 4, line: 2, reason: expect.stringContaining('encoding: "windows-1252"') }]);
  });

  it.each([
    ["cut-off UTF-16", utf16("\ufeffabc").subarray(0, -1), "not valid utf-16le"],
    ["UTF-32", Buffer.from("fffe000061000000", "hex"), "UTF-32"],
    ["a workbook", Buffer.from("PK\x03\x04rest"), "Excel workbook"],
    ["binary data", Buffer.from("some text\0\0\0more text"), "zero byte at offset 9"],
  ])("refuses %s", (_what, content, message) => expect(lines(content)).rejects.toThrow(message));
});

describe("gzip", () => {
  const packed = gzipSync("a\nb\n");

  it("reads every member", async () => {
    expect(await lines(Buffer.concat([packed, gzipSync("c")]))).toEqual(["a", "b", "c"]);
  });

  it("refuses a file that is cut off at any byte", async () => {
    for (let length = 0; length < packed.length; length++) {
      await expect(readWhole(format(), packed.subarray(0, length), "/x.gz")).rejects.toThrow(/x.gz is .*damaged/);
    }
  });

  it.each([[[0, 0, 0, 0]], [[1, 2, 3, 4]], [[0x1f]]])("refuses a member that starts with %j", (start) =>
    expect(lines(Buffer.concat([packed, Buffer.from(start), packed.subarray(4)]))).rejects.toThrow("damaged"),
  );
});
