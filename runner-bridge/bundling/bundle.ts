import { mkdir, open, stat, writeFile } from "node:fs/promises";
import { join, parse, relative } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, BuildOptions } from "esbuild";
import { BeamlineError } from "../../sdk/errors.js";
import { BUNDLE_NAME } from "../../sdk/graph/recording.js";
import { CODE_ROOT, ownModule } from "./own-package.js";
import { deferredPeers, inlineWasm, ownEntries, sourceLocations, withoutNetwork } from "./plugins.js";

const MARK = "// A Beamline bundle: the user's module, the SDK and the harness.";

/** What CommonJS dependencies expect to find, and an ES module lacks. */
const COMMON_JS_GLOBALS = [
  'import { createRequire as __beamlineRequire } from "node:module";',
  'import { fileURLToPath as __beamlinePath } from "node:url";',
  "const require = __beamlineRequire(import.meta.url);",
  'var __filename = __beamlinePath(import.meta.url), __dirname = __beamlinePath(new URL(".", import.meta.url));',
].join(" ");

/** How to bundle a module. */
export interface BundleOptions {
  /** Packages to leave out, such as native add-ons. Workers load them from a `node_modules` of their own. */
  readonly external?: readonly string[];
  /** Whether the workers will be threads of the embedded runner, which need no gRPC. */
  readonly threadsOnly?: boolean;
  /** Our module whose `enterBundle(url, loadModule)` runs when the bundle is loaded. */
  readonly entry?: string;
}

/** Writes the bundle of the module `file` into `directory`, and returns its path. */
export async function bundleModule(file: string, directory: string, options: BundleOptions = {}): Promise<string> {
  const { external = [], threadsOnly = false, entry = "sdk-harness/bundle-entry" } = options;
  const contents = [
    `import { enterBundle } from ${JSON.stringify(ownModule(entry))};`,
    `export default enterBundle(import.meta.url, () => import(${JSON.stringify(file)}));`,
  ].join("\n");
  const code = await runBundler({
    stdin: { contents, resolveDir: CODE_ROOT, sourcefile: join(CODE_ROOT, "sdk-harness", "entry.js") },
    external: [...external],
    plugins: [
      ownEntries(),
      deferredPeers(),
      inlineWasm(),
      sourceLocations(),
      ...(threadsOnly ? [withoutNetwork()] : []),
    ],
  });
  await mkdir(directory, { recursive: true });
  const path = join(directory, BUNDLE_NAME);
  await writeFile(path, code);
  return path;
}

/** One of our own programs with all that it needs, as a single file's contents. */
export function bundleProgram(file: string): Promise<Uint8Array> {
  return runBundler({ entryPoints: [file], banner: { js: COMMON_JS_GLOBALS }, sourcemap: false });
}

/** Ends esbuild's idle service, which holds about 60 MB. Only for a process of our own: others may be using it too. */
export async function stopBundler(): Promise<void> {
  await (await import("esbuild")).stop();
}

/** Whether `file` is a bundle already, from `beamline build`. A missing file is an error that says so. */
export async function isBundle(file: string): Promise<boolean> {
  if (!(await stat(file).catch(() => undefined))?.isFile()) {
    throw new BeamlineError(
      "usage",
      `There is no file ${file}: give the path of the module that exports the pipeline.`,
    );
  }
  const handle = await open(file);
  try {
    const { buffer } = await handle.read(Buffer.alloc(MARK.length), 0, MARK.length, 0);
    return buffer.toString() === MARK;
  } finally {
    await handle.close();
  }
}

/** Runs esbuild with the settings of a worker's code, and gives what it would write. */
export async function runBundler(options: BuildOptions): Promise<Uint8Array> {
  const { build } = await import("esbuild");
  // Written as if to the root of the disk, so that the source map names files in a way that holds wherever it is moved.
  const { root } = parse(CODE_ROOT);
  try {
    const { outputFiles = [] } = await build({
      bundle: true,
      platform: "node",
      format: "esm",
      target: "node20",
      // A transform's function name becomes a step name, which state is stored under.
      keepNames: true,
      sourcemap: "inline",
      sourcesContent: false,
      sourceRoot: pathToFileURL(root).href,
      absWorkingDir: root,
      outfile: join(root, BUNDLE_NAME),
      banner: { js: `${MARK}\n${COMMON_JS_GLOBALS}` },
      logLevel: "silent",
      ...options,
      write: false,
    });
    return Buffer.concat(outputFiles.map(({ contents }) => contents));
  } catch (error) {
    throw "errors" in (error as object) ? bundlingError(error as BuildFailure, root) : error;
  }
}

function bundlingError(failure: BuildFailure, root: string): BeamlineError {
  const lines = failure.errors.slice(0, 5).map(({ text, location }) => {
    const file = location && relative(process.cwd(), join(root, location.file));
    const place = location ? `${file}:${location.line}:${location.column + 1}: ` : "";
    if (text.includes('".node"'))
      return `${place}a native add-on cannot be bundled. Mark its package with --external NAME.`;
    return (
      place + (text.startsWith("Could not resolve") ? `${text}. Install it, or mark it with --external NAME.` : text)
    );
  });
  return new BeamlineError("invalid-pipeline", `The pipeline cannot be bundled.\n${lines.join("\n")}`, {
    cause: failure,
  });
}
