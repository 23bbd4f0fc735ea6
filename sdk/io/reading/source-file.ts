import { asBuffer } from "../../../proto/as-buffer.js";
import { BeamlineError } from "../../errors.js";
import type { FileInfo, FileSystem } from "../file-systems/file-system.js";

/** Bytes that can be read from any offset, any number of times. */
export type ByteSource = (start: number, end?: number) => AsyncIterable<Buffer>;

/** A matched file that is being read. */
export interface SourceFile extends FileInfo {
  /** Its first bytes, which tell its compression, encoding and header. */
  readonly head: Buffer;
  /** Its bytes, up to the size that it was matched with. */
  readonly bytes: ByteSource;
}

/** How much of a file is read to tell what it is. */
export const HEAD_BYTES = 64 * 1024;

/** An error about a file as a whole. `problem` continues the sentence that starts with its path. */
export function badFile(file: Pick<FileInfo, "path">, problem: string, cause?: unknown): BeamlineError {
  return new BeamlineError("bad-data", `${file.path} ${problem}`, cause === undefined ? {} : { cause });
}

/** Reads the head of `file`. A file that fits in it costs no second request. */
export async function openFile(fileSystem: FileSystem, file: FileInfo): Promise<SourceFile> {
  async function* stored(start: number, end: number): AsyncGenerator<Buffer> {
    if (start >= end) return;
    let position = start;
    for await (const chunk of fileSystem.read(file.path, start, end)) {
      position += chunk.length;
      yield asBuffer(chunk);
    }
    if (position !== end) {
      throw badFile(file, `had ${file.size} bytes when it was matched, but now ends at byte ${position}.`);
    }
  }
  const head = await takeBytes(stored(0, Math.min(file.size, HEAD_BYTES)));
  async function* bytes(start: number, end: number = file.size): AsyncGenerator<Buffer> {
    if (start < head.length) yield head.subarray(start, end);
    yield* stored(Math.max(start, head.length), Math.min(end, file.size));
  }
  return { ...file, head, bytes };
}

/** Joins `chunks`, or their first `limit` bytes. */
export async function takeBytes(chunks: AsyncIterable<Buffer>, limit = Number.POSITIVE_INFINITY): Promise<Buffer> {
  const taken: Buffer[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    taken.push(chunk);
    length += chunk.length;
    if (length >= limit) break;
  }
  return Buffer.concat(taken, Math.min(length, limit));
}
