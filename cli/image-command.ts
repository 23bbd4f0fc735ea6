import type { Command } from "commander";
import { ownModule } from "../runner-bridge/bundling/own-package.js";
import { type ImageContext, writeImageContext } from "../runner-bridge/environments/worker-image.js";

/** Adds `beamline image`. */
export function registerImageCommand(program: Command): void {
  program
    .command("image")
    .description("write the build context of a worker image")
    .option("--out <folder>", "where to write it", "beamline-image")
    .option("--bundle <folder>", "include the output of `beamline build`, for jobs that run --preinstalled")
    .option("--base <image>", "the image to start from, which must have Node 20.19 or later")
    .option("--force", "replace the context that is in the folder")
    .action(async (flags: Omit<ImageContext, "bootModule">) => {
      await writeImageContext({ ...flags, bootModule: ownModule("cli/worker-main") });
      console.log(flags.out);
      console.error(`Build it with: docker build --platform linux/amd64 --tag IMAGE ${flags.out}`);
    });
}
