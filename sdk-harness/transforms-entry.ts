import { BeamlineError, describeKind } from "../sdk/errors.js";
import type { ServedTransforms } from "../sdk/expansion/define-transforms.js";
import { constructServed, servedProgram } from "../sdk/expansion/served-program.js";
import { defaultExport, type ModuleLoader, serveIfWorker } from "./bundle-entry.js";

/** What a bundle of served transforms gives to its service. Their graphs must be built by the bundle's own SDK. */
export interface TransformsBundle {
  transforms(): Promise<ServedTransforms>;
  readonly construct: typeof constructServed;
}

/** Runs when the bundle of a module of transforms, which lies at `url`, is loaded. */
export function enterBundle(url: string, loadModule: ModuleLoader): TransformsBundle {
  const transforms = async (): Promise<ServedTransforms> => asTransforms(await defaultExport(loadModule));
  serveIfWorker(url, async ({ artifactDirectory }) => servedProgram(await transforms(), artifactDirectory));
  return { transforms, construct: constructServed };
}

/** Checks that `exported` is what `defineTransforms` returns. */
export function asTransforms(exported: unknown): ServedTransforms {
  const entries = typeof exported === "object" && exported !== null ? Object.entries(exported) : [];
  const [faulty] = entries.find(([, served]) => typeof served?.expand !== "function") ?? [];
  if (entries.length > 0 && faulty === undefined) return exported as ServedTransforms;
  const found =
    faulty === undefined
      ? `There are no transforms in ${describeKind(exported)}`
      : `"${faulty}" has no expand function`;
  const advice = 'write export default defineTransforms({ "acme:name:v1": { expand(input) { ... } } })';
  throw new BeamlineError("invalid-pipeline", `${found}: ${advice}.`);
}
