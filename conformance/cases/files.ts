import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { gzipSync } from "node:zlib";
import { z } from "zod";
import { count, fixedWindows, type Root } from "../../sdk/index.js";
import {
  periodic,
  readCsv,
  readJsonLines,
  readParquet,
  readText,
  writeJsonLines,
  writeParquet,
  writeText,
} from "../../sdk/io/index.js";
import type { Case } from "../case.js";

function given(root: Root, directory: string, files: Readonly<Record<string, string | Uint8Array>>): void {
  root.once("files", () => {
    for (const [name, content] of Object.entries(files)) writeFileSync(join(directory, name), content);
  });
}

/** The sorted lines of each file in `folder`, by name. */
function linesIn(folder: string): Record<string, string[]> {
  const lines = (name: string): string[] => readFileSync(join(folder, name), "utf8").split("\n").slice(0, -1).sort();
  return Object.fromEntries(readdirSync(folder).map((name) => [name, lines(name)]));
}

const SALE = z.object({ item: z.string(), price: z.number(), at: z.date() });
const SALES = [
  { item: "tea", price: 1.5, at: new Date(1_000) },
  { item: "tea", price: 2, at: new Date(61_000) },
  { item: "jam", price: 3, at: new Date(2_000) },
];

/** File sources and sinks. */
export const fileCases: readonly Case[] = [
  {
    name: "reads the lines of plain, compressed and UTF-16 files, and reports them as lineage",
    build(root, { directory }) {
      const files = {
        a: "\ufeffx\r\n".concat("y\n".repeat(50_000)),
        "b.gz": gzipSync("x"),
        c: Buffer.from("\ufeffé", "utf16le"),
      };
      given(root, directory, files);
      return root
        .apply(readText(join(directory, "*")))
        .keyBy((line) => line)
        .combinePerKey(count());
    },
    check(elements, { metrics }) {
      assert.deepEqual(Object.fromEntries(elements.map(({ value }) => value as [string, number])), {
        x: 2,
        y: 50_000,
        é: 1,
      });
      const sources = metrics.stringSets.filter(({ namespace, name }) => namespace === "lineage" && name === "sources");
      const names = sources.flatMap(({ values }) => values.map((value) => basename(value).replace("`", "")));
      assert.deepEqual(names.sort(), ["a", "b.gz", "c"]);
    },
  },
  {
    name: "reads typed CSV rows, and sends bad ones to the dead letters",
    build(root, { directory }) {
      given(root, directory, { "a.csv": 'Item;Price;At\n"green\ntea";1,5;1970-01-01\njam;free;1970-01-01\n' });
      const { main, failed } = root.apply(readCsv(join(directory, "a.csv"), { schema: SALE, deadLetter: true }));
      return main.flatten(failed.map(({ line, record }) => ({ line, record })));
    },
    expected: [
      { item: "green\ntea", price: 1.5, at: new Date(0) },
      { line: 4, record: "jam;free;1970-01-01" },
    ],
  },
  {
    name: "reads back the Parquet and JSON Lines that it writes",
    build(root, { directory }) {
      const parquet = root.create(SALES).apply(writeParquet(join(directory, "sales"), { schema: SALE, shards: 2 }));
      const json = root.apply(readParquet(parquet, { schema: SALE })).apply(writeJsonLines(join(directory, "sales")));
      return root.apply(readJsonLines(json, { schema: SALE }));
    },
    expected: SALES,
  },
  {
    name: "writes a file for each key and window, in place of an earlier run's shards",
    build(root, { directory }) {
      given(root, directory, { "s-jam-19700101T000000Z-19700101T000100Z-00001-of-00002": "stale\n", notes: "kept\n" });
      return root
        .create(SALES)
        .withTimestamps((sale) => sale.at)
        .window(fixedWindows("1m"))
        .map(({ item, price }) => `${item} ${price}`)
        .apply(writeText(join(directory, "s"), { nameBy: (line) => line.slice(0, 3) }));
    },
    check(elements, { directory }) {
      assert.equal(elements.length, 3);
      assert.deepEqual(linesIn(directory), {
        notes: ["kept"],
        "s-jam-19700101T000000Z-19700101T000100Z-00000-of-00001": ["jam 3"],
        "s-tea-19700101T000000Z-19700101T000100Z-00000-of-00001": ["tea 1.5"],
        "s-tea-19700101T000100Z-19700101T000200Z-00000-of-00001": ["tea 2"],
      });
    },
  },
  {
    name: "reads each file of a watched folder once",
    feature: "Files in streams",
    build(root, { directory }) {
      given(root, directory, { a: "1\n2\n", b: "3\n" });
      return root.apply(readText(join(directory, "*"), { watch: { every: 100, stopAfter: 300 } }));
    },
    expected: ["1", "2", "3"],
  },
  {
    name: "writes a periodic stream, a file for each window",
    feature: "Files in streams",
    build: (root, { directory }) =>
      root
        .apply(periodic("20s", { start: 0, count: 4 }))
        .window(fixedWindows("1m"))
        .map(String)
        .apply(writeText(join(directory, "t"))),
    check(_elements, { directory }) {
      assert.deepEqual(linesIn(directory), {
        "t-19700101T000000Z-19700101T000100Z-00000-of-00001": ["0", "20000", "40000"],
        "t-19700101T000100Z-19700101T000200Z-00000-of-00001": ["60000"],
      });
    },
  },
];
