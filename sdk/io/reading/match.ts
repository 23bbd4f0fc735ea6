import { BeamlineError } from "../../errors.js";
import type { FileInfo } from "../file-systems/file-system.js";
import type { Location } from "../file-systems/location.js";

/** The files that a path or a glob stands for, in the order of their names. */
export async function matchFiles({ path, fileSystem }: Location): Promise<FileInfo[]> {
  // A file that is really called "report [final].csv" wins over the pattern that its name spells.
  const exact = await fileSystem.stat(path);
  if (exact) return [exact];
  return (await fileSystem.match(path)).sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** The error for a glob that matches nothing. */
export async function noMatch({ path, fileSystem }: Location): Promise<BeamlineError> {
  const folder = path.endsWith("/") ? path : `${path}/`;
  const isFolder = (await fileSystem.list(folder)).length > 0;
  return new BeamlineError(
    "unavailable",
    isFolder
      ? `${path} is a folder: write ${folder}* to read the files in it.`
      : `No file matches ${path}: check the path, or pass allowEmpty: true if that is to be expected.`,
  );
}
