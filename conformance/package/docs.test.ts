import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { afterAll, describe, expect, it, vi } from "vitest";
import { run } from "../../runner-bridge/index.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { describeOptions } from "../../sdk/options.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const inFolder = (folder) =>
  readdirSync(join(ROOT, folder))
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
const PAGES = [...inFolder("."), ...inFolder("docs"), ...inFolder("examples")].map((page) => ({
  page,
  text: readFileSync(join(ROOT, page), "utf8"),
}));

// Inside the checkout, so that the blocks find its packages.
mkdirSync(join(ROOT, "out"), { recursive: true });
const home = mkdtempSync(join(ROOT, "out", "docs-"));
afterAll(() => rmSync(home, { recursive: true }));

/** Each ```ts block is a module. One marked `needs=...` depends on an outside service or file, so it is built but not run. */
const BLOCKS = PAGES.flatMap(({ page, text }) =>
  [...text.matchAll(/^```ts(.*)\n([\s\S]*?)^```/gm)].map(({ 1: info, 2: code, index }) => {
    const place = `${page}:${text.slice(0, index).split("\n").length}`;
    const file = join(home, `${place.replace(/\W/g, "-")}.ts`);
    writeFileSync(file, code);
    return { place, file, code, needsMore: info.includes("needs=") };
  }),
);

const SAMPLE_OPTIONS = { input: join(ROOT, "LICENSE"), brokers: "localhost:9092" };

/** Every required option of a documented pipeline is a text. */
function optionsFor(definition) {
  const required = describeOptions(definition.options).filter((option) => option.required);
  return Object.fromEntries(required.map(({ key }) => [key, SAMPLE_OPTIONS[key] ?? key]));
}

it("has code that compiles", async () => {
  const config = {
    extends: join(ROOT, "tsconfig.json"),
    compilerOptions: { rootDir: ROOT, declaration: false },
    include: ["*.ts"],
    exclude: [],
  };
  writeFileSync(join(home, "tsconfig.json"), JSON.stringify(config));
  const { stdout } = await promisify(execFile)("npx", ["--no", "--", "tsc", "--noEmit", "-p", home], {
    cwd: ROOT,
  }).catch((error) => ({ stdout: error.stdout || error.message }));
  expect(stdout).toBe("");
  expect(BLOCKS.length).toBeGreaterThan(PAGES.length);
});

// A block that is a test file declares its own tests, which then run as part of this file.
for (const { place, file } of BLOCKS.filter(({ code }) => code.includes('from "vitest"'))) {
  describe(`the tests at ${place}`, () => import(file));
}

const PROGRAMS = BLOCKS.filter(
  ({ code, needsMore }) => !code.includes('from "vitest"') && (!needsMore || code.includes("export default")),
);

it.each(PROGRAMS)("runs the code at $place", async ({ file, needsMore }) => {
  const folder = `${file}.d`;
  cpSync(new URL("fixtures/docs-data", import.meta.url), folder, { recursive: true });
  process.chdir(folder);
  vi.spyOn(console, "log").mockImplementation(() => {});
  try {
    const { default: exported } = await import(file);
    if (typeof exported?.build !== "function") return;
    const options = optionsFor(exported);
    const { pipeline } = await constructPipeline(exported, { options });
    if (needsMore) return;
    const job = await run(exported, { options });
    const isStream = Object.values(pipeline.components.pcollections).some(({ isBounded }) => isBounded === "UNBOUNDED");
    // A stream may never end, so it only has to start well.
    await Promise.race([job.wait(), ...(isStream ? [sleep(1_500)] : [])]);
    expect(await job.state()).toMatch(isStream ? /running|done/ : "done");
    await job.cancel();
  } finally {
    process.chdir(ROOT);
    vi.restoreAllMocks();
  }
});

const withoutCodeBlocks = (text) => text.replace(/^```[\s\S]*?^```/gm, "");

function anchorsIn(path) {
  const headings = [...withoutCodeBlocks(readFileSync(path, "utf8")).matchAll(/^#+ (.*)/gm)];
  return headings.map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

it("has no link to a file or a heading that is not there", () => {
  const links = PAGES.flatMap(({ page, text }) =>
    [
      ...withoutCodeBlocks(text)
        .replace(/`[^`]*`/g, "")
        .matchAll(/\]\((?!https?:)([^)]+)/g),
    ].map(([, link]) => ({ page, link })),
  );
  const broken = links.filter(({ page, link }) => {
    const [file, anchor] = link.split("#");
    const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
    return !existsSync(path) || (anchor !== undefined && !anchorsIn(path).includes(anchor));
  });
  expect(broken).toEqual([]);
  expect(links.length).toBeGreaterThan(PAGES.length);
});
