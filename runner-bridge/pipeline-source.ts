import { BeamlineError } from "../sdk/errors.js";
import { type Construction, type ConstructionRequest, constructPipeline } from "../sdk/graph/construct.js";
import type { StagedFile } from "../sdk/graph/recording.js";
import type { PipelineDefinition } from "../sdk/pipeline.js";
import type { PipelineBundle } from "../sdk-harness/bundle-entry.js";
import type { BundleOptions } from "./bundling/bundle.js";
import { modulePath, openBundle } from "./bundling/open-bundle.js";
import { explaining } from "./explaining.js";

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
    return openModule(modulePath(pipeline), options);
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
  const opened = await openBundle(file, options, (entry: PipelineBundle) => entry.definition());
  const { entry, exported: definition, assetCopies } = opened;
  return {
    definition,
    bundle: opened.path,
    packages: opened.packages,
    async construct(request) {
      const construction = await building(() => entry.construct(definition, { ...request, assetCopies }));
      return { ...construction, files: await opened.filesFor(construction) };
    },
    dispose: opened.dispose,
  };
}

function building(construct: () => Promise<Construction>): Promise<Construction> {
  return explaining("The pipeline's build failed", construct);
}
