import { readFile } from "node:fs/promises";
import { dirname, extname } from "node:path";
import { pathToFileURL } from "node:url";
import type { Loader, Plugin } from "esbuild";
import { isOwnWorkerCode, ownManifest, publicEntry } from "./own-package.js";

/** Resolves `beamline` to the copy that is running, so that a bundle has one SDK, and the one that its harness expects. */
export function ownEntries(): Plugin {
  return {
    name: "beamline-entries",
    setup(build) {
      build.onResolve({ filter: /^beamline(\/|$)/ }, ({ path }) => {
        const file = publicEntry(path);
        return file === undefined ? undefined : { path: file };
      });
    },
  };
}

/** The file beside the bundle that holds an optional peer. */
export function peerFileName(peer: string): string {
  return `peer-${peer.replace(/^@/, "").replace(/\W/g, "-")}.mjs`;
}

/**
 * Points our own imports of optional peers at files beside the bundle. Which peers a job needs is known only once
 * `build` has run, and that takes the bundle.
 */
export function deferredPeers(): Plugin {
  const peers = Object.keys(ownManifest().peerDependenciesMeta ?? {});
  const filter = new RegExp(`^(${peers.map((name) => name.replace(/\./g, "\\.")).join("|")})$`);
  return {
    name: "beamline-peers",
    setup(build) {
      build.onResolve({ filter }, ({ path, importer, kind }) =>
        kind === "dynamic-import" && isOwnWorkerCode(importer)
          ? { path: `./${peerFileName(path)}`, external: true }
          : undefined,
      );
    },
  };
}

/** Leaves gRPC out of a bundle whose workers are threads, which saves most of the time that bundling takes. */
export function withoutNetwork(): Plugin {
  return {
    name: "beamline-no-network",
    setup(build) {
      build.onResolve({ filter: /\/boot\/boot-worker\.js$/ }, ({ path, importer }) =>
        isOwnWorkerCode(importer) ? { path, external: true } : undefined,
      );
    },
  };
}

const LOCATION = /\bimport\.meta\.(url|dirname|filename)\b|\b__(dirname|filename)\b/;

/** Keeps `import.meta.url` and its like meaning the user's own file, as in `root.asset(new URL("x", import.meta.url))`. */
export function sourceLocations(): Plugin {
  return {
    name: "beamline-locations",
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        if (isOwnWorkerCode(path) || /[\\/]node_modules[\\/]/.test(path)) return undefined;
        const source = await readFile(path, "utf8");
        if (!LOCATION.test(source)) return undefined;
        const [url, file, folder] = [pathToFileURL(path).href, path, dirname(path)].map((text) => JSON.stringify(text));
        const define = {
          "import.meta.url": `${url}`,
          "import.meta.filename": `${file}`,
          "import.meta.dirname": `${folder}`,
          __filename: `${file}`,
          __dirname: `${folder}`,
        };
        const loader = extname(path).replace(/^\.[cm]?/, "") as Loader;
        const options = { loader, define, sourcefile: path, sourcemap: "inline", target: "node20" } as const;
        // A syntax error is left for the bundler to report, with its position.
        const result = await build.esbuild.transform(source, options).catch(() => undefined);
        return result && { contents: result.code, loader: "js" };
      });
    },
  };
}

/** The Kafka client reads a .wasm file from beside its own code, unless it is given the entry that has it inline. */
export function inlineWasm(): Plugin {
  return {
    name: "beamline-wasm",
    setup(build) {
      build.onResolve({ filter: /^@platformatic\/wasm-utils$/ }, ({ path, resolveDir, kind }) =>
        build.resolve(`${path}/bundled`, { resolveDir, kind }),
      );
    },
  };
}
