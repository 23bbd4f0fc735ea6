import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { afterCount, afterWatermark, fixedWindows } from "beamline";
import { type FileSystem, type WriteTextOptions, writeText } from "beamline/io";
import { collect, testStream } from "beamline/testing";
import { describe, expect, it } from "vitest";
import { localFileSystem } from "../file-systems/local.js";
import { contents, linesOf, scratch } from "../fixtures/scratch.js";
import { publish } from "./draft.js";

const numbers = (length: number) => Array.from({ length }, (_, n) => String(n));
const write = (lines: string[], prefix: string, options: WriteTextOptions = {}, chaos?: number) =>
  collect((root) => root.create(lines).reshuffle().apply(writeText(prefix, options)), { chaos });

describe("bounded input", () => {
  it("gives as many shards as asked for, each with its header, and returns their paths", async () => {
    const folder = scratch();
    const paths = await write(["a"], `${folder}/new/n`, { shards: 2, header: "h", suffix: ".txt.gz" });
    expect(paths.sort()).toEqual([`${folder}/new/n-00000-of-00002.txt.gz`, `${folder}/new/n-00001-of-00002.txt.gz`]);
    expect(paths.map((path) => String(gunzipSync(readFileSync(path))))).toEqual(["h\na\n", "h\n"]);
  });

  it("refuses text that UTF-8 cannot hold, and leaves no file", async () => {
    const folder = scratch();
    await expect(write(["cut \u{1f600}".slice(0, 5)], `${folder}/n`)).rejects.toThrow(/surrogate pair.*"cut \\ud83d"/);
    expect(contents(folder)).toEqual({});
  });

  it("replaces the shards of an earlier run, even with no input, and deletes nothing else", async () => {
    const others = {
      "n-00000-of-00003.bak": "",
      "n-x-00000-of-00003": "",
      "nn-00000-of-00003": "",
      n: "",
      "n-notes": "",
    };
    const folder = scratch(others);
    await write(numbers(9), `${folder}/n`, { shards: 3 });
    await write([], `${folder}/n`);
    expect(contents(folder)).toEqual({ ...others, "n-00000-of-00001": "" });
  });

  it.each([
    [1, {}],
    [2, { shards: 3 }],
    [3, { nameBy: (line: string) => Number(line) % 20 }],
  ])("leaves each line once and no draft when bundles are retried (seed %i)", async (chaos, options) => {
    const folder = scratch();
    const paths = await write(numbers(300), `${folder}/n`, options, chaos);
    expect(linesOf(...Object.values(contents(folder)))).toEqual(numbers(300).sort());
    expect(Object.keys(contents(folder)).map((name) => `${folder}/${name}`)).toEqual(paths.sort());
  });

  it("keeps every key within the folder, however many there are", async () => {
    const folder = scratch();
    const keys = ["../up", "..", "", "a*", "Zoë", ...numbers(20)];
    await collect((root) => root.create(keys).apply(writeText(`${folder}/out/`, { nameBy: (key) => [key, "part"] })));
    const names = ["%2E.%2Fup", "%2E.", "%", "a%2A", "Zoë", ...numbers(20)];
    expect(contents(folder)).toEqual(
      Object.fromEntries(names.map((name, index) => [`out/${name}/part-00000-of-00001`, `${keys[index]}\n`])),
    );
  });

  it("shows no file and leaves no draft when a record is refused or the disk is full", async () => {
    const folder = scratch({ "n-00000-of-00001": "earlier\n" });
    const long = "x".repeat(200_000);
    await expect(
      collect((root) => root.create([long, 7 as unknown as string]).apply(writeText(`${folder}/n`))),
    ).rejects.toThrow(/WriteText.*needs strings; got a number/);
    const fileSystem: FileSystem = { ...localFileSystem(), write: () => Promise.reject(new Error("no space left")) };
    await expect(write([long, long], `${folder}/n`, { fileSystem })).rejects.toThrow("no space left");
    await expect.poll(() => contents(folder), { timeout: 30_000 }).toEqual({ "n-00000-of-00001": "earlier\n" });
  });
});

describe("streams", () => {
  const at = (value: string, timestamp = 0) => ({ value, timestamp });
  const FIRST_MINUTE = "19700101T000000Z-19700101T000100Z";

  it("writes each pane's new records, also where panes accumulate", async () => {
    const folder = scratch();
    const stream = testStream<string>().add(at("a"), at("b")).add(at("c")).watermark(60_000).add(at("late"));
    const trigger = afterWatermark({ early: afterCount(2), late: afterCount(1) });
    await collect((root) =>
      root
        .apply(stream)
        .window(fixedWindows("1m"), { trigger, allowedLateness: "1m", accumulation: "accumulating" })
        .apply(writeText(`${folder}/n`)),
    );
    expect(contents(folder)).toEqual({
      [`n-${FIRST_MINUTE}-pane-0-00000-of-00001`]: "a\nb\n",
      [`n-${FIRST_MINUTE}-pane-1-00000-of-00001`]: "c\n",
      [`n-${FIRST_MINUTE}-pane-2-00000-of-00001`]: "late\n",
    });
  });

  it("replaces a window's shards from earlier runs", async () => {
    const name = (shard: string) => `n-${FIRST_MINUTE}-${shard}`;
    const folder = scratch({ [name("00001-of-00002")]: "stale\n", [name("00002-of-00003")]: "stale\n" });
    const stream = testStream<string>().add(at("a"));
    await collect((root) =>
      root
        .apply(stream)
        .window(fixedWindows("1m"))
        .apply(writeText(`${folder}/n`, { shards: 2 })),
    );
    expect(contents(folder)).toEqual({ [name("00000-of-00002")]: "a\n", [name("00001-of-00002")]: "" });
  });

  it("writes the global window by the clock, and never over an earlier job's files", async () => {
    const folder = scratch();
    const stream = testStream<string>().add(at("a"), at("b")).wait("11s").add(at("c"));
    for (const _ of [1, 2])
      await collect((root) => root.apply(stream).apply(writeText(`${folder}/n`, { flushEvery: "10s" })));
    expect(Object.values(contents(folder)).sort()).toEqual(["a\nb\n", "a\nb\n", "c\n", "c\n"]);
  });

  it.each([1, 2, 3])("publishes each record once when bundles are retried (seed %i)", async (chaos) => {
    const folder = scratch();
    const stream = testStream<string>();
    for (const line of numbers(40)) stream.add(at(line, Number(line) * 1_000)).watermark(Number(line) * 1_000);
    await collect(
      (root) =>
        root
          .apply(stream)
          .window(fixedWindows("5s"))
          .apply(writeText(`${folder}/n`, { shards: 2 })),
      { chaos },
    );
    const visible = Object.entries(contents(folder)).filter(([name]) => !name.startsWith("."));
    expect(linesOf(...visible.map(([, text]) => text))).toEqual(numbers(40).sort());
  });
});

it("does not take an earlier run's file for a draft that it cannot find", async () => {
  const folder = scratch({ final: "earlier" });
  const draft = { path: `${folder}/.draft`, size: 3 };
  await expect(publish(localFileSystem(), draft, `${folder}/final`)).rejects.toThrow("must share the output folder");
});
