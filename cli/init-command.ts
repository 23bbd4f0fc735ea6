import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Command } from "commander";
import { BeamlineError } from "../sdk/errors.js";
import { projectFiles } from "./project-template.js";
import { writeOutput } from "./write-output.js";

/** Adds `beamline init`. */
export function registerInitCommand(program: Command): void {
  program
    .command("init")
    .description("make a project with a pipeline and a passing test")
    .argument("[folder]", "where to make it", ".")
    .action((folder: string) => {
      const files = projectFiles(folder, packageName(folder));
      // The manifest and the settings are added to, or left alone; code is never overwritten.
      const clash = ["pipeline.ts", "pipeline.test.ts"].find((name) => existsSync(join(folder, name)));
      if (clash) throw new BeamlineError("usage", `${join(folder, clash)} exists already: name an empty folder.`);
      const written = Object.entries(files).filter(
        ([name]) => name === "package.json" || !existsSync(join(folder, name)),
      );
      for (const [name, content] of written) writeOutput(join(folder, name), content);
      const where = folder === "." ? "" : ` in ${folder}`;
      console.log(
        `Wrote ${written.map(([name]) => name).join(", ")}. Next${where}:\n  npm install\n  npm test\n  npm start`,
      );
    });
}

function packageName(folder: string): string {
  return (
    basename(resolve(folder))
      .toLowerCase()
      .replace(/[^a-z\d]+/g, "-")
      .replace(/^-|-$/g, "") || "pipeline"
  );
}
