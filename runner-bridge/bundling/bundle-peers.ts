import { existsSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildOptions } from "esbuild";
import { BeamlineError } from "../../sdk/errors.js";
import type { StagedFile } from "../../sdk/graph/recording.js";
import { runBundler } from "./bundle.js";
import { CODE_ROOT } from "./own-package.js";
import { inlineWasm, peerFileName } from "./plugins.js";

/** Writes each optional package that a graph uses into `directory`, unless it is there. They are found from `file`. */
export async function bundlePeers(peers: Iterable<string>, file: string, directory: string): Promise<StagedFile[]> {
  const bundlePeer = async (peer: string): Promise<StagedFile> => {
    const name = peerFileName(peer);
    const path = join(directory, name);
    if (existsSync(path)) return { name, path };
    const paths = [dirname(file), CODE_ROOT];
    const code = await runBundler({ ...(await peerEntry(peer, paths)), sourcemap: false, plugins: [inlineWasm()] });
    // A service expands side by side, so another call may be reading the file by now.
    if (!existsSync(path)) writeFileSync(path, code);
    return { name, path };
  };
  return Promise.all([...peers].map(bundlePeer));
}

/** An entry with the package's exports by name, which `export *` would lose for one that is CommonJS. */
async function peerEntry(peer: string, paths: readonly string[]): Promise<BuildOptions> {
  const { build } = await import("esbuild");
  const specifier = JSON.stringify(peer);
  for (const resolveDir of paths) {
    let found = "";
    const probe: BuildOptions["plugins"] = [
      {
        name: "beamline-probe",
        setup: (bundler) =>
          bundler.onStart(async () => {
            found = (await bundler.resolve(peer, { resolveDir, kind: "import-statement" })).path;
          }),
      },
    ];
    await build({ stdin: { contents: "" }, platform: "node", bundle: true, write: false, plugins: probe });
    if (!found) continue;
    const namespace = await import(pathToFileURL(found).href);
    const names = Object.keys({ ...namespace.default, ...namespace }).filter((name) => /^[\w$]+$/.test(name));
    return { stdin: { contents: `export { ${names.join(", ")} } from ${specifier};`, resolveDir } };
  }
  throw new BeamlineError("unavailable", `This pipeline needs the package ${peer}: run npm install ${peer}.`);
}
