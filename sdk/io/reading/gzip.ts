import { Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf } from "../../errors.js";
import { badFile, type SourceFile } from "./source-file.js";

/** Whether `file` is compressed. Its first bytes decide, since no text starts as gzip does. */
export function isGzip(file: SourceFile): boolean {
  if (file.head[0] === 0x1f && file.head[1] === 0x8b) return true;
  if (/\.gz$/i.test(file.path)) throw badFile(file, "is named like a gzip file but is not one. Is it damaged?");
  return false;
}

/** The contents of every member of a gzip file. */
export async function* gunzip(file: SourceFile): AsyncGenerator<Buffer> {
  const input = Readable.from(file.bytes(0), { objectMode: false });
  const inflater = createGunzip({ chunkSize: 256 * 1024 });
  input.on("error", (error) => inflater.destroy(error));
  try {
    yield* input.pipe(inflater);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw badFile(file, `is a damaged or cut-off gzip file (${messageOf(error)}).`, error);
  } finally {
    input.destroy();
  }
  // zlib stops without a word where a further member starts with zeros, as after a crash in mid-write.
  if (inflater.bytesWritten < file.size) {
    throw badFile(file, `is a damaged gzip file: what follows byte ${inflater.bytesWritten} is not gzip.`);
  }
}
