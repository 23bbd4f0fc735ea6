import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { BeamlineError, describeKind } from "../../errors.js";
import { graphOf } from "../../graph/handles.js";
import type { Root } from "../../pcollection.js";
import type { FileSystem } from "./file-system.js";
import { gcsFileSystem } from "./gcs.js";
import { localFileSystem } from "./local.js";
import { s3FileSystem } from "./s3.js";

/** What every file source and sink takes. */
export interface FileSystemOption {
  /** Serves the paths in place of the one that their scheme stands for: `s3FileSystem({ endpoint })`, or your own. */
  readonly fileSystem?: FileSystem;
}

/** A path or a glob that means the same on every worker, and what serves it. */
export interface Location {
  readonly path: string;
  readonly fileSystem: FileSystem;
}

/** Returns the function that finds the locations of one transform's paths, in `build` or on a worker. */
export function locator(root: Root, { fileSystem }: FileSystemOption): (path: string) => Location {
  const graph = graphOf(root);
  // Workers have a working directory of their own.
  const directory = root.once("directory", () => process.cwd());
  const byScheme = new Map([
    ["", localFileSystem()],
    ["gs", gcsFileSystem()],
    ["s3", s3FileSystem()],
  ]);
  if (fileSystem?.peer) graph.usePeer(fileSystem.peer);
  return (given) => {
    if (typeof given !== "string" || given === "") {
      throw new BeamlineError("usage", `A path is needed; got ${given === "" ? "an empty one" : describeKind(given)}.`);
    }
    const path = given.startsWith("file://") ? fileURLToPath(given) : given;
    const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(path)?.[1] ?? "";
    const chosen = fileSystem ?? byScheme.get(scheme);
    if (chosen === undefined) {
      const fix = "Use a local path, gs:// or s3://, or pass the option fileSystem.";
      throw new BeamlineError("usage", `No file system serves ${path}. ${fix}`);
    }
    if (chosen.peer) graph.usePeer(chosen.peer);
    return { path: scheme === "" ? absolute(directory, path) : path, fileSystem: chosen };
  };
}

function absolute(directory: string, path: string): string {
  const resolved = resolve(directory, path).replaceAll(sep, "/");
  const namesFolder = path.endsWith("/") || path.endsWith(sep);
  return namesFolder && !resolved.endsWith("/") ? `${resolved}/` : resolved;
}
