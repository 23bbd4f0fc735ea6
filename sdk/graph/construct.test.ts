import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { scratch } from "../io/fixtures/scratch.js";
import { constructPipeline, PROGRAM_OPTION, replayPipeline } from "./construct.js";

async function submitAndReplay(definition, options = {}, artifactDirectory = "") {
  const construction = await constructPipeline(definition, { options });
  await replayPipeline(definition, { options: { [PROGRAM_OPTION]: construction.replay }, artifactDirectory });
  return construction;
}

/** A build that is told whether it runs for the second time. */
function twoFaced(build) {
  let runs = 0;
  return { build: (root) => build(root, runs++ > 0) };
}

describe("a build that comes out differently on the worker is caught by step name", () => {
  it.each([
    [
      "other values",
      (root, again) => root.create([again], { name: "Seed" }),
      /"Seed" came out differently.*root\.once/,
    ],
    [
      "another function",
      (root, again) => root.create([1]).map(again ? (n) => n : (n) => -n, { name: "Sign" }),
      /"Sign" came out differently/,
    ],
    [
      "a missing step",
      (root, again) => (again ? root.create([1]) : root.create([1]).map(String)),
      /"Map" was submitted, but is missing/,
    ],
    [
      "an extra step",
      (root, again) => (again ? root.create([1]).map(String) : root.create([1])),
      /"Map" exists on the worker/,
    ],
    [
      "a new once",
      (root, again) => root.create([again && root.once("late", Date.now)]),
      /root\.once\("late"\) on the worker/,
    ],
  ])("%s", async (_, build, message) => {
    await expect(submitAndReplay(twoFaced(build))).rejects.toThrow(message);
  });
});

it("computes a once value at submission only, also an async one", async () => {
  let calls = 0;
  const seen = [];
  await submitAndReplay({
    async build(root) {
      seen.push([root.once("plain", () => ++calls), await root.once("later", async () => new Date(++calls))]);
      root.create([1]);
    },
  });
  expect(seen).toEqual([
    [1, new Date(2)],
    [1, new Date(2)],
  ]);
});

it("computes an option's default once, and parses again what cannot be sent", async () => {
  const seen = [];
  const build = (root, options) => seen.push(options) && root.create([1]);
  await submitAndReplay({ options: z.object({ seed: z.number().default(() => Math.random()) }), build });
  expect(seen[1]).toEqual(seen[0]);
  await submitAndReplay(
    { options: z.object({ match: z.string().transform((text) => new RegExp(text)) }), build },
    { match: "a+" },
  );
  expect(seen[3]).toEqual({ match: /a+/ });
});

it("names each wrong, missing or unknown option", async () => {
  const definition = { options: z.object({ input: z.string(), limit: z.int() }), build: (root) => root.create([1]) };
  await expect(submitAndReplay(definition, { limit: 1.5 })).rejects.toThrow(
    /needs the option "input". The option "limit" is wrong/,
  );
  await expect(submitAndReplay(definition, { imput: "" })).rejects.toThrow(
    'no option "imput". It has "input", "limit".',
  );
});

it("stages each file of a folder, and gives the worker the staged folder", async () => {
  const home = scratch();
  mkdirSync(join(home, "model/weights"), { recursive: true });
  writeFileSync(join(home, "model/weights/a.bin"), "a");
  mkdirSync(join(home, "staged/asset-0-model"), { recursive: true });
  const paths = [];
  const build = (root) => paths.push(root.asset(join(home, "model"))) && root.create([1]);
  const { assets } = await submitAndReplay({ build }, {}, join(home, "staged"));
  expect(assets).toEqual([{ name: "asset-0-model/weights/a.bin", path: join(home, "model/weights/a.bin") }]);
  expect(paths).toEqual([join(home, "model"), join(home, "staged/asset-0-model")]);
});
