import { basename, dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BUNDLE_NAME, type StagedFile } from "../../sdk/graph/recording.js";
import { readBuiltBundle } from "../environments/built-bundle.js";
import { externalPackageFiles, linkExternalPackages } from "../environments/external-packages.js";
import { explaining } from "../explaining.js";
import { temporaryDirectory } from "../temporary-directory.js";
import { type BundleOptions, bundleModule, isBundle } from "./bundle.js";
import { bundlePeers } from "./bundle-peers.js";

/** A user's module, bundled and loaded into this process. */
export interface OpenBundle<Entry, Exported> {
  /** The bundle's own SDK, which is what must build its graphs. */
  readonly entry: Entry;
  /** The module's default export. */
  readonly exported: Exported;
  readonly path: string;
  /** The files of the packages that were left out of the bundle. */
  readonly packages: readonly StagedFile[];
  /** Where `beamline build` put each asset, if it wrote the bundle. */
  readonly assetCopies: ReadonlyMap<string, string> | undefined;
  /** All that a worker on another machine needs for a graph: the bundle, other packages and assets. */
  filesFor(built: { graph: { peers: Iterable<string> }; assets: readonly StagedFile[] }): Promise<StagedFile[]>;
  /** Removes what was written for it. */
  dispose(): void;
}

/** The full path of a module that the user has named. */
export function modulePath(module: string | URL): string {
  return resolve(module instanceof URL ? fileURLToPath(module) : module);
}

/** Bundles the module `file`, unless it is a bundle, and loads it. `load` has the entry import the user's code. */
export async function openBundle<Entry, Exported>(
  file: string,
  options: BundleOptions,
  load: (entry: Entry) => Promise<Exported>,
): Promise<OpenBundle<Entry, Exported>> {
  const { external = [] } = options;
  const scratch = (await isBundle(file)) ? undefined : temporaryDirectory();
  try {
    const path = scratch ? await bundleModule(file, scratch.path, options) : file;
    if (scratch) linkExternalPackages(external, dirname(file), scratch.path);
    const loaded = await explaining(`${basename(file)} failed to load`, async () => {
      const entry: Entry = (await import(pathToFileURL(path).href)).default;
      return { entry, exported: await load(entry) };
    });
    const folder = scratch ? undefined : readBuiltBundle(dirname(path));
    const packages = folder?.packages ?? externalPackageFiles(external, dirname(file));
    return {
      ...loaded,
      path,
      packages,
      assetCopies: folder?.assets,
      async filesFor({ graph, assets }) {
        const peers = await bundlePeers(graph.peers, file, dirname(path));
        return [{ name: BUNDLE_NAME, path }, ...peers, ...packages, ...assets];
      },
      dispose: () => scratch?.dispose(),
    };
  } catch (error) {
    scratch?.dispose();
    throw error;
  }
}
