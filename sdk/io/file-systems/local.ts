import { createReadStream, createWriteStream, type Dirent, readdir as readdirThen, type Stats } from "node:fs";
import { mkdir, readdir, rename, rm, stat } from "node:fs/promises";
import { dirname } from "node:path";
import { pipeline } from "node:stream/promises";
import { BeamlineError } from "../../errors.js";
import type { FileInfo, FileSystem } from "./file-system.js";

/** Large enough that the trip to Node's thread pool is lost in the work on the chunk. */
const READ_BYTES = 512 * 1024;

/** The worker's own disks, and whatever is mounted there. Paths are absolute, with forward slashes. */
export function localFileSystem(): FileSystem {
  return {
    stat: statFile,
    match,
    async list(prefix) {
      const folder = prefix.slice(0, prefix.lastIndexOf("/") + 1);
      const entries = (await unlessMissing(readdir(folder, { withFileTypes: true }))) ?? [];
      const paths = entries.filter((entry) => !entry.isDirectory()).map((entry) => folder + entry.name);
      return paths.filter((path) => path.startsWith(prefix));
    },
    read: (path, start, end) => createReadStream(path, { start, end: end - 1, highWaterMark: READ_BYTES }),
    async write(path, content) {
      await mkdir(dirname(path), { recursive: true });
      // A runner's checkpoint will vouch for this file, so it has to outlive a power cut.
      await pipeline(content, createWriteStream(path, { flush: true }));
    },
    async rename(from, to) {
      await mkdir(dirname(to), { recursive: true });
      await rename(from, to);
    },
    remove: (path) => rm(path, { force: true }),
    resource: (path) => ({ system: "filesystem", segments: ["localhost", path] }),
  };
}

async function match(pattern: string): Promise<FileInfo[]> {
  // Folders that exist are taken as they are spelt, so a checkout in "work (old)" is no pattern.
  let folder = dirname(pattern);
  while (folder !== dirname(folder) && !(await statAny(folder))?.isDirectory()) folder = dirname(folder);
  const { glob } = await import("tinyglobby");
  const rest = pattern.slice(folder.length).replace(/^\//, "");
  // The library passes over a folder that it may not read, which would mean fewer records in silence.
  let failure: Error | undefined;
  function readFolder(path: string, _options: unknown, done: (error: Error | null, entries: Dirent[]) => void): void {
    readdirThen(path, { withFileTypes: true }, (error, entries) => {
      if (error && !isMissing(error)) failure ??= error;
      done(error, entries);
    });
  }
  const fs = { readdir: readFolder as unknown as typeof readdirThen };
  const paths = await glob(rest, { cwd: folder, absolute: true, expandDirectories: false, fs });
  if (failure) throw failure;
  const files = await Promise.all(paths.map(statFile));
  return files.filter((file) => file !== undefined);
}

async function statFile(path: string): Promise<FileInfo | undefined> {
  const stats = await statAny(path);
  if (stats === undefined || stats.isDirectory()) return undefined;
  if (!stats.isFile()) {
    throw new BeamlineError("bad-data", `${path} is a pipe or a device, which cannot be split. Save it to a file.`);
  }
  return { path, size: stats.size, modified: Math.floor(stats.mtimeMs) };
}

function statAny(path: string): Promise<Stats | undefined> {
  return unlessMissing(stat(path));
}

function isMissing({ code }: NodeJS.ErrnoException): boolean {
  return code === "ENOENT" || code === "ENOTDIR";
}

async function unlessMissing<T>(attempt: Promise<T>): Promise<T | undefined> {
  try {
    return await attempt;
  } catch (error) {
    if (isMissing(error as NodeJS.ErrnoException)) return undefined;
    throw error;
  }
}
