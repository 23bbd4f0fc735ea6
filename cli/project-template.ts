import { existsSync, readFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { ownManifest, PACKAGE_ROOT } from "../runner-bridge/bundling/own-package.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";

const PIPELINE = String.raw`import { count, definePipeline, type PCollection } from "beamline";
import { readText } from "beamline/io";
import { z } from "zod";

/** A transform is a plain function of collections, so it can be tested alone. */
export function countWords(lines: PCollection<string>): PCollection<[string, number]> {
  return lines
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .keyBy((word) => word)
    .combinePerKey(count());
}

export default definePipeline({
  options: z.object({ input: z.string().describe("a file or a glob") }),
  build(root, { input }) {
    root
      .apply(readText(input))
      .apply(countWords)
      .map(([word, n]) => console.log(word, n));
  },
});
`;

const TEST = `import { collect } from "beamline/testing";
import { expect, test } from "vitest";
import { countWords } from "./pipeline.js";

test("counts words, whatever their case", async () => {
  const counts = await collect((root) => root.create(["To be,", "or not to be"]).apply(countWords));
  expect(Object.fromEntries(counts)).toEqual({ to: 2, be: 2, or: 1, not: 1 });
});
`;

const COMPILER_OPTIONS = {
  target: "es2023",
  module: "nodenext",
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  types: ["node"],
};

interface Manifest {
  readonly scripts?: Record<string, string>;
  readonly dependencies?: Record<string, string>;
  readonly devDependencies?: Record<string, string>;
}

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** The files of a new project in `folder`. Whatever a package.json there says already is kept. */
export function projectFiles(folder: string, name: string): Record<string, string> {
  const { devDependencies: ours, peerDependencies } = ownManifest();
  const existing = readManifest(folder);
  const { test, ...scripts } = existing?.scripts ?? {};
  const manifest = {
    ...(existing ? undefined : { name, private: true, type: "module" }),
    ...existing,
    scripts: {
      start: "beamline run pipeline.ts --input input.txt",
      // `npm init` leaves a test script that only fails.
      test: test === undefined || test.includes("no test specified") ? "tsc && vitest run" : test,
      ...scripts,
    },
    dependencies: { beamline: ownSpecifier(folder), zod: peerDependencies.zod, ...existing?.dependencies },
    devDependencies: {
      ...Object.fromEntries(["@types/node", "typescript", "vitest"].map((tool) => [tool, ours[tool]])),
      ...existing?.devDependencies,
    },
  };
  return {
    "package.json": json(manifest),
    "tsconfig.json": json({ compilerOptions: COMPILER_OPTIONS }),
    "pipeline.ts": PIPELINE,
    "pipeline.test.ts": TEST,
    "input.txt": "the quick brown fox\njumps over the lazy dog\n",
    ".gitignore": "node_modules/\n",
  };
}

function readManifest(folder: string): Manifest | undefined {
  const path = join(folder, "package.json");
  try {
    return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
  } catch (cause) {
    throw new BeamlineError("usage", `${path} cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** The new project gets Beamline from where this copy came, which may be a tarball, a git URL or a checkout. */
function ownSpecifier(folder: string): string {
  const installer = resolve(PACKAGE_ROOT, "..", "..");
  const isInstalled = resolve(installer, "node_modules", "beamline") === resolve(PACKAGE_ROOT);
  const manifest = isInstalled ? readManifest(installer) : undefined;
  const specifier = manifest?.dependencies?.beamline ?? manifest?.devDependencies?.beamline;
  if (specifier === undefined) return `file:${relative(folder, PACKAGE_ROOT)}`;
  return specifier.startsWith("file:") ? `file:${relative(folder, resolve(installer, specifier.slice(5)))}` : specifier;
}
