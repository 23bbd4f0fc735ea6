import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, statSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import type { StagedFile } from "../../sdk/graph/recording.js";

/** Node never loads these, and they are often most of a package's files. */
const NOT_AT_RUN_TIME = /\.(d\.[cm]?ts|map|md)$/;

interface Placed {
  /** The package's folder on this machine. */
  readonly source: string;
  /** Its folder on the worker, such as `node_modules/a/node_modules/b`. */
  readonly place: string;
}

/**
 * The files of packages that were left out of a bundle, and of all that they need, laid out so that Node finds the
 * same versions on a worker as from `folder` here. One that is not installed is passed over, as optional ones may be.
 */
export function externalPackageFiles(specifiers: readonly string[], folder: string): StagedFile[] {
  const sources = new Map<string, string>();
  // Breadth first, so that a package's own dependencies are placed before any that lie deeper can shadow them.
  const queue: Placed[] = [];

  function place(name: string, dependant: Placed): void {
    const source = findPackage(name, dependant.source);
    if (source === undefined) return;
    const candidates = lookupPlaces(name, dependant.place);
    const visible = candidates.find((candidate) => sources.has(candidate));
    if (visible !== undefined && sources.get(visible) === source) return;
    const chosen = (visible === undefined ? candidates.at(-1) : candidates[0]) ?? "";
    sources.set(chosen, source);
    queue.push({ source, place: chosen });
  }

  for (const name of packageNames(specifiers)) place(name, { source: folder, place: "" });
  for (const dependant of queue) for (const name of dependenciesOf(dependant.source)) place(name, dependant);
  return queue.flatMap(({ source, place }) => filesUnder(source, place, true));
}

/** Lets a bundle in `directory` load those packages on this machine, each from where Node finds it from `folder`. */
export function linkExternalPackages(specifiers: readonly string[], folder: string, directory: string): void {
  for (const name of packageNames(specifiers)) {
    const source = findPackage(name, folder);
    if (source === undefined) continue;
    const link = join(directory, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(source, link, "junction");
  }
}

function packageNames(specifiers: readonly string[]): Set<string> {
  return new Set(specifiers.flatMap((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? []));
}

/** Every file below a folder, named from `prefix` on. For a package, only those that are its own and can be loaded. */
export function filesUnder(folder: string, prefix: string, isPackage = false): StagedFile[] {
  return readdirSync(folder).flatMap((entry) => {
    if (isPackage && (entry === "node_modules" || entry === ".git" || NOT_AT_RUN_TIME.test(entry))) return [];
    const [path, name] = [join(folder, entry), `${prefix}/${entry}`];
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isDirectory() ? filesUnder(path, name, isPackage) : stats?.isFile() ? [{ name, path }] : [];
  });
}

/** Where Node looks for `name` from the package at `place`, the nearest first. */
function lookupPlaces(name: string, place: string): string[] {
  const own = `${place && `${place}/`}node_modules/${name}`;
  return place === ""
    ? [own]
    : [own, ...lookupPlaces(name, place.slice(0, Math.max(place.lastIndexOf("/node_modules/"), 0)))];
}

function findPackage(name: string, from: string): string | undefined {
  const candidate = join(from, "node_modules", name);
  if (existsSync(join(candidate, "package.json"))) return realpathSync(candidate);
  return dirname(from) === from ? undefined : findPackage(name, dirname(from));
}

function dependenciesOf(folder: string): string[] {
  const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(
    readFileSync(join(folder, "package.json"), "utf8"),
  );
  return Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });
}
