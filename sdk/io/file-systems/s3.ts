import type * as S3 from "@aws-sdk/client-s3";
import type { FileSystem } from "./file-system.js";
import { type ObjectName, type ObjectStore, objectFileSystem } from "./object-store.js";

/** Where S3 is. Credentials are found on each worker by the client's usual chain, and never enter the pipeline. */
export interface S3Options {
  /** By default that of the worker's environment or profile. */
  readonly region?: string;
  /** The URL of a service that speaks S3's protocol, such as MinIO. Buckets are then addressed by path. */
  readonly endpoint?: string;
}

/** S3 takes 10,000 parts, so this allows files of 160 GB. */
const PART_BYTES = 16 * 1024 * 1024;
/** S3 copies at most 5 GB in one request. */
const COPY_BYTES = 4 * 1024 * 1024 * 1024;

/** `s3://` paths. It needs the package `@aws-sdk/client-s3`. */
export function s3FileSystem({ region, endpoint }: S3Options = {}): FileSystem {
  return objectFileSystem({
    scheme: "s3",
    system: "s3",
    peer: "@aws-sdk/client-s3",
    async connect() {
      const { S3: Client } = await import("@aws-sdk/client-s3");
      return s3Store(new Client({ region, endpoint, forcePathStyle: endpoint !== undefined }));
    },
  });
}

interface Upload {
  readonly Bucket: string;
  readonly Key: string;
  readonly UploadId: string | undefined;
  readonly PartNumber: number;
}

function s3Store(client: S3.S3): ObjectStore {
  const address = ({ bucket, key }: ObjectName): { Bucket: string; Key: string } => ({ Bucket: bucket, Key: key });

  /** The object appears only once `send` has stored every part. */
  async function inParts<Part>(
    name: ObjectName,
    parts: AsyncIterable<Part> | Iterable<Part>,
    send: (upload: Upload, part: Part) => Promise<string | undefined>,
  ): Promise<void> {
    const upload = { ...address(name), UploadId: (await client.createMultipartUpload(address(name))).UploadId };
    try {
      const Parts: S3.CompletedPart[] = [];
      for await (const part of parts) {
        const PartNumber = Parts.length + 1;
        Parts.push({ PartNumber, ETag: await send({ ...upload, PartNumber }, part) });
      }
      await client.completeMultipartUpload({ ...upload, MultipartUpload: { Parts } });
    } catch (error) {
      // The first failure is the one to report, whether or not the parts can be dropped.
      await Promise.allSettled([client.abortMultipartUpload(upload)]);
      throw error;
    }
  }

  return {
    async head(name) {
      try {
        const { ContentLength = 0, LastModified } = await client.headObject(address(name));
        return { key: name.key, size: ContentLength, modified: LastModified?.getTime() ?? 0 };
      } catch (error) {
        if ((error as S3.S3ServiceException).$metadata?.httpStatusCode === 404) return undefined;
        throw error;
      }
    },
    async *list({ bucket, key }, deep) {
      const query = { Bucket: bucket, Prefix: key, Delimiter: deep ? undefined : "/" };
      let ContinuationToken: string | undefined;
      do {
        const page = await client.listObjectsV2({ ...query, ContinuationToken });
        for (const { Key = "", Size = 0, LastModified } of page.Contents ?? []) {
          yield { key: Key, size: Size, modified: LastModified?.getTime() ?? 0 };
        }
        ContinuationToken = page.NextContinuationToken;
      } while (ContinuationToken);
    },
    async get(name, start, end) {
      const { Body } = await client.getObject({ ...address(name), Range: `bytes=${start}-${end - 1}` });
      return Body as AsyncIterable<Uint8Array>;
    },
    async put(name, content) {
      const parts = partsOf(content);
      const first = (await parts.next()).value as Buffer;
      if (first.length < PART_BYTES) {
        await client.putObject({ ...address(name), Body: first });
        return;
      }
      async function* all(): AsyncGenerator<Buffer> {
        yield first;
        for await (const part of parts) if (part.length > 0) yield part;
      }
      await inParts(name, all(), async (upload, Body) => (await client.uploadPart({ ...upload, Body })).ETag);
    },
    async copy(from, to) {
      const CopySource = [from.bucket, ...from.key.split("/")].map(encodeURIComponent).join("/");
      const { ContentLength: size = 0 } = await client.headObject(address(from));
      if (size <= COPY_BYTES) {
        await client.copyObject({ ...address(to), CopySource });
        return;
      }
      const starts = Array.from({ length: Math.ceil(size / COPY_BYTES) }, (_, index) => index * COPY_BYTES);
      await inParts(to, starts, async (upload, start) => {
        const CopySourceRange = `bytes=${start}-${Math.min(start + COPY_BYTES, size) - 1}`;
        return (await client.uploadPartCopy({ ...upload, CopySource, CopySourceRange })).CopyPartResult?.ETag;
      });
    },
    async delete(name) {
      await client.deleteObject(address(name));
    },
  };
}

/** Pieces of at least `PART_BYTES`, and then what is left, which may be nothing. */
async function* partsOf(content: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of content) {
    chunks.push(chunk);
    length += chunk.length;
    if (length < PART_BYTES) continue;
    yield Buffer.concat(chunks);
    chunks = [];
    length = 0;
  }
  yield Buffer.concat(chunks);
}
