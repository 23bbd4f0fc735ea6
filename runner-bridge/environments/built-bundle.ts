import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";
import { BUNDLE_NAME, type StagedFile } from "../../sdk/graph/recording.js";
import { filesUnder } from "./external-packages.js";

const CONTENTS_FILE = "beamline-build.json";
const CONTENTS_VERSION = 1;

/** The executable of a built folder, for `--worker-command`. */
const WORKER_SCRIPT = "worker";

interface Contents {
  readonly version: number;
  /** The folder's own entries, which a later build replaces. */
  readonly entries: readonly string[];
  /** The copy of each asset, by the path that `build` gives to `root.asset`. */
  readonly assets: Readonly<Record<string, string>>;
}

/** What `beamline build` put beside a bundle. */
export interface BuiltBundle {
  readonly packages: readonly StagedFile[];
  /** Where each asset's copy is, by the path that `build` gives to `root.asset`. */
  readonly assets: ReadonlyMap<string, string>;
}

/** Writes a folder that can be submitted and run with nothing else. It replaces an earlier build, and nothing more. */
export function writeBuiltBundle(
  folder: string,
  files: readonly StagedFile[],
  assets: ReadonlyMap<string, string>,
): void {
  if (files.some(({ path }) => !relative(folder, path).startsWith(".."))) {
    throw new BeamlineError("usage", `${folder} holds files that the pipeline is made from: choose another --out.`);
  }
  const earlier = contentsOf(folder)?.entries ?? [];
  const entries = [...new Set([...files.map(({ name }) => name.split("/")[0] ?? ""), WORKER_SCRIPT])];
  const present = existsSync(folder) ? readdirSync(folder) : [];
  const foreign = present.find((entry) => entries.includes(entry) && !earlier.includes(entry));
  if (foreign !== undefined) {
    throw new BeamlineError(
      "usage",
      `${join(folder, foreign)} is not from an earlier build: move it, or choose another --out.`,
    );
  }
  for (const entry of present) if (earlier.includes(entry)) rmSync(join(folder, entry), { recursive: true });

  mkdirSync(folder, { recursive: true });
  const contents: Contents = { version: CONTENTS_VERSION, entries, assets: Object.fromEntries(assets) };
  writeFileSync(join(folder, CONTENTS_FILE), `${JSON.stringify(contents, undefined, 2)}\n`);
  for (const { name, path } of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    copyFileSync(path, join(folder, name));
  }
  const script = `#!/bin/sh\nexec "\${BEAMLINE_NODE:-node}" "$(dirname "$0")/${BUNDLE_NAME}" "$@"\n`;
  writeFileSync(join(folder, WORKER_SCRIPT), script, { mode: 0o755 });
}

/** What lies beside the bundle in `folder`. Undefined if `beamline build` did not write it. */
export function readBuiltBundle(folder: string): BuiltBundle | undefined {
  const contents = contentsOf(folder);
  if (contents === undefined) return undefined;
  return {
    packages: contents.entries.includes("node_modules") ? filesUnder(join(folder, "node_modules"), "node_modules") : [],
    assets: new Map(Object.entries(contents.assets).map(([given, name]) => [given, resolve(folder, name)])),
  };
}

function contentsOf(folder: string): Contents | undefined {
  const path = join(folder, CONTENTS_FILE);
  if (!existsSync(path)) return undefined;
  try {
    const contents: Contents = JSON.parse(readFileSync(path, "utf8"));
    if (contents.version === CONTENTS_VERSION && Array.isArray(contents.entries) && contents.assets) return contents;
  } catch {
    // Reported below, like any other content that is not ours.
  }
  throw new BeamlineError(
    "usage",
    `${path} is damaged, or from another version of Beamline: build into a fresh folder.`,
  );
}
