// `npm run api [-- --update]`: compares the public API and the command's flags with the report, or rewrites it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { createProgram } from "../../cli/program.js";
import { type Declared, readSurface, type Surface } from "./declarations.js";
import { flagLines } from "./flags.js";

const REPORT = "api-report.md";

/** What the published declarations show, which is less than the sources do: `@internal` members are stripped. */
function publishedSurface(): Surface {
  const exports: Record<string, { types?: string }> = JSON.parse(readFileSync("package.json", "utf8")).exports;
  // Inside the project, so that zod's types are found.
  mkdirSync("out", { recursive: true });
  const folder = mkdtempSync(resolve("out", "api-"));
  try {
    const compile = ["-p", "tsconfig.build.json", "--emitDeclarationOnly", "--outDir", join(folder, "dist")];
    execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...compile], { stdio: "inherit" });
    const entries = Object.entries(exports).flatMap(([path, { types }]): [string, string][] =>
      types ? [[`beamline${path.slice(1)}`, join(folder, types)]] : [],
    );
    return readSurface(folder, new Map(entries));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const section = (title: string, language: string, lines: readonly string[]): string =>
  `## ${title}\n\n\`\`\`${language}\n${lines.join("\n")}\n\`\`\`\n`;
const declarations = (title: string, declared: readonly Declared[]): string =>
  section(
    title,
    "typescript",
    declared.map(({ text }) => text),
  );

const { update } = parseArgs({ options: { update: { type: "boolean" } } }).values;
const { entries, reached, problems } = publishedSurface();
const report = [
  "# Public API\n\nWritten by `npm run api -- --update`. Whatever a release has here keeps working.\n",
  ...[...entries].map(([entry, declared]) => declarations(entry, declared)),
  declarations("Types that those reach, and no entry exports", reached),
  section("Commands and flags", "text", flagLines(await createProgram())),
].join("\n");

for (const problem of problems) console.error(problem);
if (problems.length > 0) process.exitCode = 1;
if (update) {
  writeFileSync(REPORT, report);
} else if (readFileSync(REPORT, "utf8") !== report) {
  spawnSync("git", ["--no-pager", "diff", "--no-index", REPORT, "-"], { input: report, stdio: ["pipe", 2, 2] });
  console.error(`The public API differs from ${REPORT}. If that is meant, run: npm run api -- --update`);
  process.exitCode = 1;
}
