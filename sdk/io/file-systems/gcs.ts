import { pipeline } from "node:stream/promises";
import type { Bucket, File, FileMetadata, GetFilesOptions } from "@google-cloud/storage";
import type { FileSystem } from "./file-system.js";
import { type ObjectInfo, type ObjectName, type ObjectStore, objectFileSystem } from "./object-store.js";

/** Where Cloud Storage is. Each worker uses its Application Default Credentials, which never enter the pipeline. */
export interface GcsOptions {
  /** The URL of an emulator, to which no credentials are sent. */
  readonly endpoint?: string;
}

/** `gs://` paths. It needs the package `@google-cloud/storage`. */
export function gcsFileSystem({ endpoint }: GcsOptions = {}): FileSystem {
  return objectFileSystem({
    scheme: "gs",
    system: "gcs",
    peer: "@google-cloud/storage",
    async connect() {
      const { Storage } = await import("@google-cloud/storage");
      // With no project, the client would look for one on the machine even for an emulator.
      const storage = new Storage(endpoint === undefined ? {} : { apiEndpoint: endpoint, projectId: "emulator" });
      return gcsStore((name) => storage.bucket(name) as unknown as Bucket);
    },
  });
}

function gcsStore(bucketNamed: (name: string) => Bucket): ObjectStore {
  const file = ({ bucket, key }: ObjectName): File => bucketNamed(bucket).file(key);
  const infoOf = ({ name = "", size, updated = "" }: FileMetadata): ObjectInfo => ({
    key: name,
    size: Number(size),
    modified: Date.parse(updated),
  });
  return {
    async head(name) {
      try {
        return infoOf((await file(name).getMetadata())[0]);
      } catch (error) {
        if ((error as { code?: unknown }).code === 404) return undefined;
        throw error;
      }
    },
    async *list({ bucket, key }, deep) {
      const query = { prefix: key, autoPaginate: false, ...(deep ? {} : { delimiter: "/" }) };
      let pageToken: string | undefined;
      do {
        // Only the token is taken from the client's next query, which has lost autoPaginate and would never end.
        const [files, next] = await bucketNamed(bucket).getFiles({ ...query, ...(pageToken && { pageToken }) });
        for (const { metadata } of files) yield infoOf(metadata);
        pageToken = (next as GetFilesOptions | null)?.pageToken;
      } while (pageToken);
    },
    // An object that is stored compressed is fetched as it is, so that its length is the one that was listed.
    get: async (name, start, end) => file(name).createReadStream({ start, end: end - 1, decompress: false }),
    put: (name, content) => pipeline(content, file(name).createWriteStream()),
    async copy(from, to) {
      await file(from).copy(file(to));
    },
    async delete(name) {
      await file(name).delete({ ignoreNotFound: true });
    },
  };
}
