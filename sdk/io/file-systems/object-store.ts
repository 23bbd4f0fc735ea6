import { BeamlineError, messageOf } from "../../errors.js";
import type { FileInfo, FileSystem } from "./file-system.js";

/** An object's address. */
export interface ObjectName {
  readonly bucket: string;
  readonly key: string;
}

/** What is known of a stored object. */
export interface ObjectInfo extends Omit<FileInfo, "path"> {
  readonly key: string;
}

/** The calls of a service that keeps objects in buckets. */
export interface ObjectStore {
  head(name: ObjectName): Promise<ObjectInfo | undefined>;
  /** The objects whose keys start with `prefix.key`; unless `deep`, only those with no `/` after that. */
  list(prefix: ObjectName, deep: boolean): AsyncIterable<ObjectInfo>;
  get(name: ObjectName, start: number, end: number): Promise<AsyncIterable<Uint8Array>>;
  put(name: ObjectName, content: AsyncIterable<Uint8Array>): Promise<void>;
  copy(from: ObjectName, to: ObjectName): Promise<void>;
  /** Succeeds if there is no such object. */
  delete(name: ObjectName): Promise<void>;
}

/** What tells one service from another. */
interface ObjectService {
  readonly scheme: string;
  /** Its name in lineage metrics. */
  readonly system: string;
  /** The package of its client. */
  readonly peer: string;
  connect(): Promise<ObjectStore>;
}

/** The file system of `service`, which loads its client on first use. */
export function objectFileSystem(service: ObjectService): FileSystem {
  const { scheme, system, peer } = service;
  let connection: Promise<ObjectStore> | undefined;

  const nameOf = (path: string): ObjectName => {
    const [, bucket, key] = new RegExp(`^${scheme}://([^/]+)/?(.*)$`, "s").exec(path) ?? [];
    if (bucket !== undefined && key !== undefined) return { bucket, key };
    throw new BeamlineError("usage", `${path} is not of the form ${scheme}://bucket/name.`);
  };
  const failure = (action: string, path: string, cause: unknown): unknown => {
    if (cause instanceof BeamlineError) return cause;
    const missing = /MODULE_NOT_FOUND$/.test(String((cause as NodeJS.ErrnoException | undefined)?.code));
    const reason = missing ? `its client is not installed. Run: npm install ${peer}` : messageOf(cause);
    return new BeamlineError("unavailable", `Cannot ${action} ${path}: ${reason}`, { cause });
  };
  async function call<T>(
    action: string,
    path: string,
    request: (store: ObjectStore, name: ObjectName) => Promise<T>,
  ): Promise<T> {
    try {
      connection ??= service.connect();
      return await request(await connection, nameOf(path));
    } catch (error) {
      throw failure(action, path, error);
    }
  }
  const list = (prefix: string, deep: boolean, wanted: (key: string) => boolean): Promise<FileInfo[]> =>
    call("list", prefix, async (store, name) => {
      const files: FileInfo[] = [];
      for await (const { key, ...facts } of store.list(name, deep)) {
        // Consoles make an empty object with a trailing slash to stand for a folder.
        if (!key.endsWith("/") && wanted(key)) files.push({ path: `${scheme}://${name.bucket}/${key}`, ...facts });
      }
      return files;
    });

  return {
    peer,
    stat: (path) =>
      call("find", path, async (store, name) => {
        const found = name.key === "" || name.key.endsWith("/") ? undefined : await store.head(name);
        return found && { path, size: found.size, modified: found.modified };
      }),
    async match(glob) {
      const { bucket, key } = nameOf(glob);
      const firstWildcard = key.search(/[*?[{(\\]|[!+@]\(/);
      if (firstWildcard < 0) return [];
      const { default: picomatch } = await import("picomatch");
      const matches = picomatch(key, { nonegate: true, posix: true });
      const deep = /\/|\*\*/.test(key.slice(firstWildcard));
      return list(`${scheme}://${bucket}/${key.slice(0, firstWildcard)}`, deep, (found) => matches(found));
    },
    list: async (prefix) => (await list(prefix, false, () => true)).map(({ path }) => path),
    async *read(path, start, end) {
      try {
        yield* await call("read", path, (store, name) => store.get(name, start, end));
      } catch (error) {
        throw failure("read", path, error);
      }
    },
    write: (path, content) => call("write", path, (store, name) => store.put(name, content)),
    rename: (from, to) =>
      call("rename", from, async (store, name) => {
        await store.copy(name, nameOf(to));
        await store.delete(name);
      }),
    remove: (path) => call("delete", path, (store, name) => store.delete(name)),
    resource(path) {
      const { bucket, key } = nameOf(path);
      return { system, segments: key === "" ? [bucket] : [bucket, key] };
    },
  };
}
