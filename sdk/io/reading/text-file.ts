import { type Charset, detectEncoding, toUtf8, UTF_8, WINDOWS_1252 } from "./encoding.js";
import { gunzip, isGzip } from "./gzip.js";
import { type ByteSource, HEAD_BYTES, type SourceFile, takeBytes } from "./source-file.js";

/** The text in a file, unpacked and in an encoding that records can be cut from. */
export interface TextFile {
  readonly path: string;
  /** Whether `bytes` can start anywhere without working through all that comes before. */
  readonly seekable: boolean;
  /** Where the text starts, after any byte-order mark. */
  readonly start: number;
  readonly bytes: ByteSource;
  readonly charset: Charset;
}

/**
 * Works out how `file` was compressed and encoded.
 * `recode` asks for UTF-8 whatever the file is in, for a delimiter that is not ASCII.
 */
export async function openText(file: SourceFile, declared: string | undefined, recode = false): Promise<TextFile> {
  const { path } = file;
  const compressed = isGzip(file);
  const unpacked = compressed ? sequential(() => gunzip(file)) : file.bytes;
  const head = compressed ? await takeBytes(unpacked(0, HEAD_BYTES)) : file.head;
  const { encoding, markLength } = detectEncoding(file, head, declared);
  if (encoding === "utf-8" || (encoding === "windows-1252" && !recode)) {
    const charset = encoding === "utf-8" ? UTF_8 : WINDOWS_1252;
    return { path, seekable: !compressed, start: markLength, bytes: unpacked, charset };
  }
  const recoded = (): AsyncIterable<Buffer> =>
    encoding === "windows-1252" ? fromWindows1252(unpacked(0)) : toUtf8(file, unpacked(markLength), encoding);
  return { path, seekable: false, start: 0, bytes: sequential(recoded), charset: UTF_8 };
}

async function* fromWindows1252(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(WINDOWS_1252.decode(chunk, 0, chunk.length));
}

/** Serves any offset of a stream by reading it again from its start. */
function sequential(open: () => AsyncIterable<Buffer>): ByteSource {
  return async function* (start, end = Number.POSITIVE_INFINITY) {
    let position = 0;
    for await (const chunk of open()) {
      if (position + chunk.length > start) yield chunk.subarray(Math.max(0, start - position), end - position);
      position += chunk.length;
      if (position >= end) return;
    }
  };
}
