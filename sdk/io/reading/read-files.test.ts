import { appendFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { gzipSync } from "node:zlib";
import { count, type PCollection } from "beamline";
import { type BadRecord, type FileSystem, periodic, readCsv, readText } from "beamline/io";
import { collect, collectWindowed } from "beamline/testing";
import { expect, expectTypeOf, it } from "vitest";
import { z } from "zod";
import { localFileSystem } from "../file-systems/local.js";
import { scratch } from "../fixtures/scratch.js";

const read = async (globs: string | string[], options = {}) =>
  (await collect((root) => root.apply(readText(globs, options)))).sort();

it("reads each file that globs match once, and no hidden one", async () => {
  const files = { "a.txt": "a", "b.txt.gz": gzipSync("b"), "deep/c.txt": "c", ".d.txt": "d", "empty.txt": "" };
  const folder = scratch(files);
  expect(await read([`${folder}/**/*.txt`, relative(".", `${folder}/*.{txt,gz}`)])).toEqual(["a", "b", "c"]);
});

it("takes names that exist as they are spelt", async () => {
  const folder = scratch({ "work (old)/[x]/report [1].txt": "a", "work (old)/[x]/report 1.txt": "b" });
  expect(await read(`${folder}/work (old)/[x]/report [1].txt`)).toEqual(["a"]);
  expect(await read(`${folder}/work (old)/[x]/*.txt`)).toEqual(["a", "b"]);
});

it("says in one sentence that nothing matches", async () => {
  const folder = scratch({ "a.txt": "a" });
  await expect(read(`${folder}/*.csv`)).rejects.toThrow(`No file matches ${folder}/*.csv: check the path`);
  await expect(read(folder)).rejects.toThrow(`is a folder: write ${folder}/*`);
  await expect(read("hdfs://cluster/a")).rejects.toThrow("No file system serves");
  expect(await read(`${folder}/*.csv`, { allowEmpty: true })).toEqual([]);
});

it("reads the globs in a collection, keyed by file", async () => {
  const folder = scratch({ "a.txt": "1" });
  const lines = await collect((root) => root.apply(readText(root.create([`${folder}/*`]), { keyByFile: true })));
  expect(lines).toEqual([[`${folder}/a.txt`, "1"]]);
});

it("fails on a bad record with its line, or sends it to the dead letters", async () => {
  const file = join(scratch({ "a.csv": "n\n1\nx\n" }), "a.csv");
  const schema = z.object({ n: z.number() });
  await expect(collect((root) => root.apply(readCsv(file, { schema })))).rejects.toThrow(
    `${file}, line 3: field "n": "x" is not a number`,
  );
  const result = await collect((root) => {
    const { main, failed } = root.apply(readCsv(file, { schema, deadLetter: true }));
    expectTypeOf(main).toEqualTypeOf<PCollection<{ n: number }>>();
    expectTypeOf(failed).toEqualTypeOf<PCollection<BadRecord>>();
    return { main, failed };
  });
  expect(result).toMatchObject({ main: [{ n: 1 }], failed: [{ file, position: 4, line: 3, record: "x" }] });
});

it("fails rather than read less of a file that has shrunk", async () => {
  const local = localFileSystem();
  const fileSystem: FileSystem = { ...local, stat: async (path) => ({ path, size: 9, modified: 0 }) };
  await expect(read(`${scratch({ a: "a\n" })}/a`, { fileSystem })).rejects.toThrow("now ends at byte 2");
});

it.each([1, 2, 3])("gives every line once through random splits, checkpoints and retries (seed %i)", async (chaos) => {
  const lines = Array.from({ length: 2_000 }, (_, n) => `${n} ${"x".repeat(n % 400)}`);
  const folder = scratch({ a: lines.join("\r\n"), "b.gz": gzipSync(lines.join("\n")) });
  const counts = await collect(
    (root) =>
      root
        .apply(readText(`${folder}/*`))
        .keyBy((line) => line)
        .combinePerKey(count()),
    { chaos },
  );
  expect(counts.sort()).toEqual(lines.map((line) => [line, 2]).sort());
});

it("watches a folder, and reads each file once, when it has stopped growing", async () => {
  const folder = scratch({ "old.txt": "old\n" });
  const local = localFileSystem();
  const beforeLook = [
    () => {},
    () => writeFileSync(`${folder}/new.txt`, "half"),
    () => appendFileSync(`${folder}/new.txt`, " and half\n"),
  ];
  const fileSystem: FileSystem = {
    ...local,
    match: (glob) => {
      beforeLook.shift()?.();
      return local.match(glob);
    },
  };
  const watch = { every: 20, stopAfter: 100 };
  expect(await read(`${folder}/*.txt`, { fileSystem, watch })).toEqual(["half and half", "old"]);
});

it("does not take a file that two globs find at once for one that has stopped growing", async () => {
  const folder = scratch({ "a.txt": "half" });
  const local = localFileSystem();
  let looks = 0;
  const fileSystem: FileSystem = {
    ...local,
    match: (glob) => {
      if (++looks === 3) appendFileSync(`${folder}/a.txt`, " and half\n");
      return local.match(glob);
    },
  };
  const watch = { every: 100, stopAfter: 300 };
  expect(await read([`${folder}/*.txt`, `${folder}/a.*`], { fileSystem, watch })).toEqual(["half and half"]);
});

it("ticks once an interval, never early, with each tick as its event time", async () => {
  const start = Date.now() - 50;
  const ticks = await collectWindowed((root) =>
    root.apply(periodic(50, { start, count: 6 })).map((time) => ({ time, isEarly: Date.now() < time })),
  );
  expect(ticks.sort((a, b) => a.timestamp - b.timestamp)).toMatchObject(
    [0, 50, 100, 150, 200, 250].map((after) => ({
      timestamp: start + after,
      value: { time: start + after, isEarly: false },
    })),
  );
});

it("reads from a file system that has only the public methods", async () => {
  const { resource: _, ...fileSystem } = localFileSystem();
  expect(await read(`${scratch({ a: "a" })}/a`, { fileSystem })).toEqual(["a"]);
});
