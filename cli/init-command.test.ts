import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { scratch } from "../sdk/io/fixtures/scratch.js";
import { beamline } from "./fixtures/beamline.js";

it("adds to an existing manifest, and never overwrites code", async () => {
  const cwd = scratch();
  writeFileSync(
    join(cwd, "package.json"),
    JSON.stringify({ name: "shop", scripts: { start: "node ." }, dependencies: { zod: "4.1.0" } }),
  );
  expect((await beamline(["init"], { cwd })).code).toBe(0);
  expect(JSON.parse(readFileSync(join(cwd, "package.json"), "utf8"))).toMatchObject({
    name: "shop",
    scripts: { start: "node .", test: "tsc && vitest run" },
    dependencies: { zod: "4.1.0", beamline: expect.stringMatching(/^file:/) },
  });

  writeFileSync(join(cwd, "pipeline.ts"), "mine");
  expect(await beamline(["init"], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("exists already"),
  });
  expect(readFileSync(join(cwd, "pipeline.ts"), "utf8")).toBe("mine");
});
