import { readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import { bundlePeers } from "../runner-bridge/bundling/bundle-peers.js";
import { ownManifest } from "../runner-bridge/bundling/own-package.js";
import { peerFileName } from "../runner-bridge/bundling/plugins.js";
import { writeBuiltBundle } from "../runner-bridge/environments/built-bundle.js";
import { BeamlineError } from "../sdk/errors.js";
import { BUNDLE_NAME, type StagedFile } from "../sdk/graph/recording.js";
import { describeOptions } from "../sdk/options.js";
import { type PipelineCall, registerPipelineCommand } from "./pipeline-command.js";

const DEFAULT_FOLDER = "beamline-build";

/** Adds `beamline build`. */
export function registerBuildCommand(program: Command): void {
  registerPipelineCommand(program, {
    name: "build",
    description: "write a pipeline into a folder that can be submitted and deployed without its sources",
    flags: [
      {
        key: "out",
        flag: "out",
        argument: "folder",
        description: `where to write it (default: ${DEFAULT_FOLDER})`,
        group: "Job",
      },
    ],
    threadsOnly: () => false,
    action: (call) => build(call).finally(call.source.dispose),
  });
}

async function build({ file, source, options, flags, spellOption }: PipelineCall): Promise<void> {
  const folder = flags.out?.at(-1) ?? DEFAULT_FOLDER;
  const bundle = source.bundle ?? "";
  // Only `build` can tell which assets and optional packages a pipeline uses, and it cannot run without its options.
  const canBuild =
    Object.keys(options).length > 0 || !describeOptions(source.definition.options).some(({ required }) => required);
  const { files, assetNames }: { files: readonly StagedFile[]; assetNames: ReadonlyMap<string, string> } = canBuild
    ? await source.construct({ options, spellOption })
    : {
        files: [{ name: BUNDLE_NAME, path: bundle }, ...(await possiblePeers(file, bundle)), ...source.packages],
        assetNames: new Map(),
      };
  writeBuiltBundle(folder, files, assetNames);

  const megabytes = files.reduce((total, { path }) => total + statSync(path).size, 0) / 1e6;
  console.log(join(folder, BUNDLE_NAME));
  console.error(`Wrote ${megabytes.toFixed(1)} MB. Submit it with: beamline run ${join(folder, BUNDLE_NAME)}`);
  if (!canBuild) console.error("If the pipeline has assets, give its options here as well, so that they are included.");
}

/** Each optional package that the bundle could ask for, of those that are installed. */
async function possiblePeers(file: string, bundle: string): Promise<StagedFile[]> {
  const code = readFileSync(bundle, "utf8");
  const files: StagedFile[] = [];
  for (const peer of Object.keys(ownManifest().peerDependenciesMeta ?? {})) {
    if (!code.includes(peerFileName(peer))) continue;
    try {
      files.push(...(await bundlePeers([peer], resolve(file), dirname(bundle))));
    } catch (error) {
      if (!(error instanceof BeamlineError && error.code === "unavailable")) throw error;
    }
  }
  return files;
}
