import { readFileSync } from "node:fs";
import { extname, join, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** `.ts` when this package runs from its sources, `.js` when it has been built. */
const EXTENSION = extname(fileURLToPath(import.meta.url));

/** The folder that holds `sdk/`, `sdk-harness/` and the rest. */
export const CODE_ROOT: string = fileURLToPath(new URL("../..", import.meta.url));

/** The folder that holds package.json. */
export const PACKAGE_ROOT: string = join(CODE_ROOT, EXTENSION === ".ts" ? "" : "..");

interface Manifest {
  readonly version: string;
  readonly exports: Readonly<Record<string, string | { readonly default: string }>>;
  readonly devDependencies: Readonly<Record<string, string>>;
  readonly peerDependencies: Readonly<Record<string, string>>;
  readonly peerDependenciesMeta?: Readonly<Record<string, unknown>>;
}

/** This package's package.json. */
export function ownManifest(): Manifest {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8"));
}

/** The file of one of our modules, named without its extension, as in `sdk/index`. */
export function ownModule(name: string): string {
  return join(CODE_ROOT, name + EXTENSION);
}

/** The file behind a public entry such as `beamline/io`, in the copy of the package that is running. */
export function publicEntry(specifier: string): string | undefined {
  const entry = ownManifest().exports[specifier.replace(/^beamline/, ".")];
  return typeof entry === "object" ? ownModule(entry.default.replace(/^\.\/dist\/|\.js$/g, "")) : undefined;
}

/** Whether `file` is part of what a worker runs of this package. */
export function isOwnWorkerCode(file: string): boolean {
  const isInside = (folder: string): boolean => file.startsWith(join(CODE_ROOT, folder) + sep);
  return ["proto", "sdk", "sdk-harness"].some(isInside) && !file.includes(`${sep}fixtures${sep}`);
}
