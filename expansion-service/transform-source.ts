import { basename, dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { ExpansionRequest } from "../proto/messages.js";
import { bundleModule, bundlePeers, isBundle, linkPackages } from "../runner-bridge/bundling/bundle.js";
import { externalPackageFiles } from "../runner-bridge/environments/external-packages.js";
import { explaining } from "../runner-bridge/explaining.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { BeamlineError } from "../sdk/errors.js";
import type { ServedTransforms } from "../sdk/expansion/define-transforms.js";
import { constructServed, type ServedConstruction } from "../sdk/expansion/served-program.js";
import { BUNDLE_NAME, type StagedFile } from "../sdk/graph/recording.js";
import { asTransforms, type TransformsBundle } from "../sdk-harness/transforms-entry.js";

/** The code of the transforms that a service serves. */
export interface TransformSource {
  readonly transforms: ServedTransforms;
  /** The path of the bundle. Undefined for transforms that exist only in this process. */
  readonly bundle: string | undefined;
  /** Runs `expand`. `files` is all that a worker on another machine needs: the bundle, packages and assets. */
  construct(request: ExpansionRequest): Promise<ServedConstruction & { readonly files: readonly StagedFile[] }>;
  /** Removes what was written for it. */
  dispose(): void;
}

const EXPAND_FAILED = "The transform's expand failed";

/** Bundles and loads the module at a path, or takes transforms as they are. `external` packages stay out of the bundle. */
export async function openTransforms(
  source: string | URL | ServedTransforms,
  external: readonly string[] = [],
): Promise<TransformSource> {
  if (typeof source === "string" || source instanceof URL) {
    return openModule(resolve(source instanceof URL ? fileURLToPath(source) : source), external);
  }
  const transforms = asTransforms(source);
  return {
    transforms,
    bundle: undefined,
    construct: async (request) => ({
      ...(await explaining(EXPAND_FAILED, () => constructServed(transforms, request))),
      files: [],
    }),
    dispose() {},
  };
}

async function openModule(file: string, external: readonly string[]): Promise<TransformSource> {
  if (await isBundle(file))
    throw new BeamlineError("usage", `${file} is a bundle: serve the module that it was built from.`);
  const scratch = temporaryDirectory();
  try {
    const bundle = await bundleModule(file, scratch.path, { external, entry: "sdk-harness/transforms-entry" });
    if (external.length > 0) await linkPackages(file, scratch.path);
    const { entry, transforms } = await explaining(`${basename(file)} failed to load`, async () => {
      const loaded: TransformsBundle = (await import(pathToFileURL(bundle).href)).default;
      return { entry: loaded, transforms: await loaded.transforms() };
    });
    const packages = externalPackageFiles(external, dirname(file));
    return {
      transforms,
      bundle,
      async construct(request) {
        const construction = await explaining(EXPAND_FAILED, () => entry.construct(transforms, request));
        const peers = await bundlePeers(construction.graph.peers, file, dirname(bundle));
        return {
          ...construction,
          files: [{ name: BUNDLE_NAME, path: bundle }, ...peers, ...packages, ...construction.assets],
        };
      },
      dispose: scratch.dispose,
    };
  } catch (error) {
    scratch.dispose();
    throw error;
  }
}
