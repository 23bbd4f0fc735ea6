import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { scratch } from "../../sdk/io/fixtures/scratch.js";
import { externalPackageFiles } from "./external-packages.js";

it("gives a worker the versions that Node finds here, through links, cycles and conflicts", () => {
  const home = scratch();
  function install(place, label, needs = [], more = {}) {
    const folder = join(home, "project", place);
    mkdirSync(folder, { recursive: true });
    const dependencies = Object.fromEntries(needs.map((name) => [name, "*"]));
    writeFileSync(join(folder, "package.json"), JSON.stringify({ dependencies, ...more }));
    writeFileSync(
      join(folder, "index.js"),
      `module.exports = ["${label}", ${needs.map((name) => `require("${name}")`)}];`,
    );
    writeFileSync(join(folder, "index.d.ts"), "");
  }
  install("node_modules/.store/node_modules/@scope/a", "a", ["shared", "b"], { optionalDependencies: { absent: "*" } });
  install("node_modules/.store/node_modules/shared", "shared 1");
  install("node_modules/.store/node_modules/b", "b", ["shared"], { peerDependencies: { "@scope/a": "*" } });
  install("node_modules/shared", "shared 2");
  install("node_modules/unused", "unused");
  symlinkSync(".store/node_modules/@scope", join(home, "project/node_modules/@scope"));

  const files = externalPackageFiles(["@scope/a/deep.js", "shared", "absent"], join(home, "project/src"));
  for (const { name, path } of files) {
    mkdirSync(dirname(join(home, "worker", name)), { recursive: true });
    copyFileSync(path, join(home, "worker", name));
  }
  const args = ["-p", 'JSON.stringify([require("@scope/a"), require("shared")])'];
  const loadIn = (folder) => execFileSync(process.execPath, args, { cwd: join(home, folder), encoding: "utf8" });
  expect(loadIn("worker")).toBe(loadIn("project"));
  expect(files.filter(({ name }) => /unused|\.d\.ts/.test(name))).toEqual([]);
});
