import { isAscii, isUtf8 } from "node:buffer";
import { BeamlineError } from "../../errors.js";
import type { FileInfo } from "../file-systems/file-system.js";
import { badFile } from "./source-file.js";

/** Turns the bytes of records into strings, in an encoding whose line breaks and punctuation are ASCII's. */
export interface Charset {
  /** Whether `decode` would give back exactly what was written. */
  accepts(bytes: Buffer): boolean;
  /** A string of its own, never a slice that would keep its whole block in memory. */
  decode(bytes: Buffer, start: number, end: number): string;
  /** Why bytes were not accepted, and what to do. */
  readonly complaint: string;
}

/** The default. */
export const UTF_8: Charset = {
  accepts: isUtf8,
  decode: (bytes, start, end) => bytes.toString(undefined, start, end),
  complaint: 'the text is not valid UTF-8. If the file is in another encoding, name it, as in encoding: "windows-1252"',
};

// Node 20's TextDecoder reads Windows-1252 as Latin-1, which turns the euro sign and curly quotes into control codes.
const WINDOWS_1252_EXTRAS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** The one code page that is read in place, and so can be split. */
export const WINDOWS_1252: Charset = {
  accepts: (bytes) => isAscii(bytes) || ![0x81, 0x8d, 0x8f, 0x90, 0x9d].some((unused) => bytes.includes(unused)),
  decode: (bytes, start, end) =>
    bytes
      .toString("latin1", start, end)
      .replace(/[\x80-\x9f]/g, (extra) => WINDOWS_1252_EXTRAS.charAt(extra.charCodeAt(0) - 0x80)),
  complaint: "the text has a byte that Windows-1252 does not use. Check the encoding option",
};

/** The standard name of the encoding that `label` stands for. */
export function encodingNamed(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    const examples = '"utf-8", "utf-16le", "windows-1252" or "shift_jis"';
    throw new BeamlineError("invalid-pipeline", `There is no encoding "${label}". Use a name such as ${examples}.`);
  }
}

const BYTE_ORDER_MARKS = [
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
] as const;

/** The first bytes, in hexadecimal, of files that are often taken for text. */
const NOT_TEXT = [
  [/^(fffe0000|0000feff)/, "is in UTF-32. Save it as UTF-8."],
  [/^504b0304/, "is a zip archive or an Excel workbook. Unpack it, or save it as text or CSV."],
  [/^d0cf11e0/, "is an Excel or Word file. Save it as text or CSV."],
  [/^5041523115/, "is a Parquet file. Read it with readParquet."],
  [/^(28b52ffd|fd377a585a|425a683.314159)/, "is compressed, but not with gzip. Unpack it, or compress it with gzip."],
] as const;

/** The encoding of a file that starts with `head`, and the length of its byte-order mark, which outranks `declared`. */
export function detectEncoding(
  file: FileInfo,
  head: Buffer,
  declared: string | undefined,
): { encoding: string; markLength: number } {
  const start = head.toString("hex", 0, 8);
  for (const [signature, problem] of NOT_TEXT) if (signature.test(start)) throw badFile(file, problem);
  for (const [mark, encoding] of BYTE_ORDER_MARKS) {
    if (start.startsWith(mark)) return { encoding, markLength: mark.length / 2 };
  }
  return { encoding: declared ?? unmarkedEncoding(file, head), markLength: 0 };
}

/** Zero bytes are valid UTF-8, so UTF-16 without a mark would otherwise be read as garbled text. */
function unmarkedEncoding(file: FileInfo, head: Buffer): string {
  let even = 0;
  let odd = 0;
  for (let at = head.indexOf(0); at >= 0; at = head.indexOf(0, at + 1)) {
    if (at % 2 === 0) even++;
    else odd++;
  }
  if (even + odd === 0) return "utf-8";
  if (odd > head.length / 4 && even <= odd / 8) return "utf-16le";
  if (even > head.length / 4 && odd <= even / 8) return "utf-16be";
  const fix = 'If it is text, name its encoding, as in encoding: "utf-16le" or "utf-8".';
  throw badFile(file, `has a zero byte at offset ${head.indexOf(0)}, so it looks binary or damaged. ${fix}`);
}

/** Recodes `chunks` as UTF-8. */
export async function* toUtf8(file: FileInfo, chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const recode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch (error) {
      throw badFile(file, `is not valid ${encoding}: it is damaged, cut off, or needs another encoding option.`, error);
    }
  };
  for await (const chunk of chunks) yield recode(chunk);
  yield recode();
}
