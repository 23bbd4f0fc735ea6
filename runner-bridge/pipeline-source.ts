import { basename, dirname, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { BeamlineError } from "../sdk/errors.js";
import { type Construction, type ConstructionRequest, constructPipeline } from "../sdk/graph/construct.js";
import { BUNDLE_NAME, type StagedFile } from "../sdk/graph/recording.js";
import type { PipelineDefinition } from "../sdk/pipeline.js";
import type { PipelineBundle } from "../sdk-harness/bundle-entry.js";
import { type BundleOptions, bundleModule, bundlePeers, isBundle, linkPackages } from "./bundling/bundle.js";
import { readBuiltBundle } from "./environments/built-bundle.js";
import { externalPackageFiles } from "./environments/external-packages.js";
import { explaining } from "./explaining.js";
import { temporaryDirectory } from "./temporary-directory.js";

/** A pipeline's code, ready to be built. */
export interface PipelineSource {
  readonly definition: PipelineDefinition;
  /** The path of the bundle. Undefined for a pipeline that exists only in this process. */
  readonly bundle: string | undefined;
  /** The files of the packages that were left out of the bundle. */
  readonly packages: readonly StagedFile[];
  /** Runs `build`. `files` is all that a worker on another machine needs: the bundle, other packages and assets. */
  construct(request: ConstructionRequest): Promise<Construction & { readonly files: readonly StagedFile[] }>;
  /** Removes what was written for it. */
  dispose(): void;
}

/** Bundles and loads the module at a path, or takes a definition as it is. */
export async function openPipeline(
  pipeline: string | URL | PipelineDefinition,
  options: BundleOptions = {},
): Promise<PipelineSource> {
  if (typeof pipeline === "string" || pipeline instanceof URL) {
    return openModule(resolve(pipeline instanceof URL ? fileURLToPath(pipeline) : pipeline), options);
  }
  if (typeof pipeline?.build !== "function") {
    throw new BeamlineError("usage", "Give the path of a pipeline's module, or what definePipeline returned.");
  }
  return {
    definition: pipeline,
    bundle: undefined,
    packages: [],
    construct: async (request) => ({ ...(await building(() => constructPipeline(pipeline, request))), files: [] }),
    dispose() {},
  };
}

async function openModule(file: string, options: BundleOptions): Promise<PipelineSource> {
  const scratch = (await isBundle(file)) ? undefined : temporaryDirectory();
  try {
    const bundle = scratch ? await bundleModule(file, scratch.path, options) : file;
    if (scratch && options.external?.length) await linkPackages(file, scratch.path);
    const { entry, definition } = await explaining(`${basename(file)} failed to load`, async () => {
      const loaded: PipelineBundle = (await import(pathToFileURL(bundle).href)).default;
      return { entry: loaded, definition: await loaded.definition() };
    });
    const built = scratch ? undefined : readBuiltBundle(dirname(bundle));
    const packages = built?.packages ?? externalPackageFiles(options.external ?? [], dirname(file));
    return {
      definition,
      bundle,
      packages,
      async construct(request) {
        const construction = await building(() =>
          entry.construct(definition, { ...request, assetCopies: built?.assets }),
        );
        const peers = await bundlePeers(construction.graph.peers, file, dirname(bundle));
        return {
          ...construction,
          files: [{ name: BUNDLE_NAME, path: bundle }, ...peers, ...packages, ...construction.assets],
        };
      },
      dispose: () => scratch?.dispose(),
    };
  } catch (error) {
    scratch?.dispose();
    throw error;
  }
}

function building(construct: () => Promise<Construction>): Promise<Construction> {
  return explaining("The pipeline's build failed", construct);
}
