import type { ExpansionRequest } from "../proto/messages.js";
import { isBundle } from "../runner-bridge/bundling/bundle.js";
import { modulePath, openBundle } from "../runner-bridge/bundling/open-bundle.js";
import { explaining } from "../runner-bridge/explaining.js";
import { BeamlineError } from "../sdk/errors.js";
import type { ServedTransforms } from "../sdk/expansion/define-transforms.js";
import { constructServed, type ServedConstruction } from "../sdk/expansion/served-program.js";
import type { StagedFile } from "../sdk/graph/recording.js";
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
    return openModule(modulePath(source), external);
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
  const options = { external, entry: "sdk-harness/transforms-entry" };
  const opened = await openBundle(file, options, (entry: TransformsBundle) => entry.transforms());
  const { entry, exported: transforms } = opened;
  return {
    transforms,
    bundle: opened.path,
    async construct(request) {
      const construction = await explaining(EXPAND_FAILED, () => entry.construct(transforms, request));
      return { ...construction, files: await opened.filesFor(construction) };
    },
    dispose: opened.dispose,
  };
}
