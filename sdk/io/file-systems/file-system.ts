import type { Resource } from "../lineage.js";

/** A file, as it was when it was listed. */
export interface FileInfo {
  /** An absolute path, or a URL such as `gs://bucket/name`. */
  readonly path: string;
  /** In bytes. */
  readonly size: number;
  /** When it was last written, in milliseconds. */
  readonly modified: number;
}

/** A place that holds files. Implement it, and pass it as `fileSystem`, to read and write a store of your own. */
export interface FileSystem {
  /** @internal The optional package that workers need for it, which then goes into the job's bundle. */
  readonly peer?: string;
  /** The file at `path`, or undefined where there is none. */
  stat(path: string): Promise<FileInfo | undefined>;
  /** The files that a glob matches, in any order. A wildcard does not match a leading dot. */
  match(glob: string): Promise<FileInfo[]>;
  /** The paths of the files that start with `prefix` and have no `/` after it. */
  list(prefix: string): Promise<string[]>;
  /** The bytes from `start` up to but not including `end`, in chunks of any size. */
  read(path: string, start: number, end: number): AsyncIterable<Uint8Array>;
  /** Stores a file, with any folders that it needs. */
  write(path: string, content: AsyncIterable<Uint8Array>): Promise<void>;
  /** Moves a file, so that `to` is at every moment either what it was before or the whole new file. */
  rename(from: string, to: string): Promise<void>;
  /** Deletes a file, if it is there. */
  remove(path: string): Promise<void>;
  /** @internal What lineage metrics call `path`. By default, its scheme and the rest of it. */
  resource?(path: string): Resource;
}
