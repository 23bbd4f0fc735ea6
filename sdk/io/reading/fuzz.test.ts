import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, it } from "vitest";

it("answers cut and corrupt files of every format with records or a clear error, in a small heap", async () => {
  const script = fileURLToPath(new URL("../fixtures/fuzz-readers.ts", import.meta.url));
  const command = ["--max-old-space-size=128", "--import", "tsx", script, "300"];
  const { stdout } = await promisify(execFile)(process.execPath, command, { timeout: 100_000 });
  const { faults, refused } = JSON.parse(stdout);
  expect(faults).toEqual([]);
  expect(Object.keys(refused)).toEqual(expect.arrayContaining(["gzip", "UTF-16", "typed CSV", "Parquet"]));
});
