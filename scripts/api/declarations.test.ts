import { join } from "node:path";
import { expect, it } from "vitest";
import { scratch } from "../../sdk/io/fixtures/scratch.js";
import { readSurface } from "./declarations.js";

it("lists exports and the types that they reach, and finds any and missing TSDoc", () => {
  const folder = scratch({
    "index.d.ts": 'export { run, LIMIT } from "./inner.js";',
    "inner.d.ts": [
      "/** Runs. */\nexport declare function run(options: Options): void;",
      "export declare const LIMIT = 3;",
      "export interface Options {\n  /** Deep. */\n  deep: Deep;\n  wide: number;\n}",
      "type Deep = any[];",
      "export type Unused = any;",
    ].join("\n"),
  });
  const { entries, reached, problems } = readSurface(folder, new Map([["entry", join(folder, "index.d.ts")]]));
  expect(entries.get("entry").map(({ text }) => text)).toEqual([
    "const LIMIT = 3;",
    "function run(options: Options): void;",
  ]);
  expect(reached.map(({ text }) => text)).toEqual([
    "type Deep = any[];",
    "interface Options {\n  deep: Deep;\n  wide: number;\n}",
  ]);
  expect(problems).toEqual([
    "LIMIT has no TSDoc.",
    "Options has no TSDoc on wide.",
    "Deep has any in its declaration.",
  ]);
});
