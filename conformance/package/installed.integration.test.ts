import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const NPM_FLAGS = ["--prefer-offline", "--no-audit", "--no-fund"];
const home = mkdtempSync(join(tmpdir(), "installed-"));

const exec = async (cwd, command, ...args) =>
  (
    await promisify(execFile)(command, args, { cwd }).catch((error) =>
      Promise.reject(new Error(`${error.message}${error.stdout}`)),
    )
  ).stdout;

const COUNT_WORDS = `
import { count } from "beamline";
import { collect } from "beamline/testing";
void collect((root) => root.create(["a b a"]).flatMap((line) => line.split(" ")).keyBy((word) => word).combinePerKey(count()))
  .then((counts) => console.log(JSON.stringify(counts.sort())));
`;

async function install(name, specifier) {
  const project = join(home, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), "{}");
  await exec(project, "npm", "install", ...NPM_FLAGS, specifier);
  return project;
}

function sizeOf(folder) {
  const files = readdirSync(folder, { recursive: true }).map((entry) => statSync(join(folder, entry)));
  // npm links esbuild's binary into a second package, and it takes its space once.
  return [...new Map(files.filter((file) => file.isFile()).map(({ ino, size }) => [ino, size])).values()].reduce(
    (a, b) => a + b,
  );
}

const sources = {
  tarball: async () => join(home, (await exec(ROOT, "npm", "pack", "--silent", "--pack-destination", home)).trim()),
  "git URL": async () => `git+${pathToFileURL(ROOT)}`,
};

afterAll(() => rmSync(home, { recursive: true, force: true }));

describe.each(Object.entries(sources))("installed in an empty folder from a %s", (name, specifier) => {
  let project;
  let size;
  beforeAll(async () => {
    project = await install(name.replace(" ", "-"), await specifier());
    size = sizeOf(join(project, "node_modules"));
    const tools = ["typescript", "@types/node"].map((tool) => `${tool}@${devDependencies[tool]}`);
    await exec(project, "npm", "install", ...NPM_FLAGS, ...tools);
  });

  it("takes under 50 MB with what it requires", () => {
    expect(size).toBeLessThan(50e6);
  });

  it("runs the word count with npx", async () => {
    cpSync(join(ROOT, "examples/wordcount.ts"), join(project, "wordcount.ts"));
    writeFileSync(join(project, "in.txt"), "a b a\n");
    await exec(
      project,
      "npx",
      "--no",
      "beamline",
      "run",
      "wordcount.ts",
      "--input",
      "in.txt",
      "--output",
      "out/counts",
    );
    const lines = readdirSync(join(project, "out")).flatMap((file) =>
      readFileSync(join(project, "out", file), "utf8").split("\n"),
    );
    expect(lines.filter(Boolean).sort()).toEqual(["a: 2", "b: 1"]);
  });

  it("makes a project whose test passes and whose pipeline runs", async () => {
    await exec(project, "npx", "--no", "beamline", "init", `${project}-made`);
    const made = `${project}-made`;
    await exec(made, "npm", "install", ...NPM_FLAGS);
    expect(await exec(made, "npm", "test")).toContain("1 passed");
    expect(await exec(made, "npm", "start")).toMatch(/^the .*2/m);
  });

  it("compiles with stock tsc, as ESM and as CommonJS, and misuses do not", async () => {
    for (const file of ["count.mts", "count.cts"]) writeFileSync(join(project, file), COUNT_WORDS);
    cpSync(new URL("fixtures/types.ts", import.meta.url), join(project, "types.mts"));
    const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: ["node"], outDir: "built" };
    writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, include: ["*.mts", "*.cts"] }));
    await exec(project, "npx", "--no", "tsc");
    for (const file of ["count.mjs", "count.cjs"]) {
      expect(JSON.parse(await exec(project, process.execPath, join("built", file)))).toEqual([
        ["a", 2],
        ["b", 1],
      ]);
    }
  });
});
