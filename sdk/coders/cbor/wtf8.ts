import { isUtf8 } from "node:buffer";
import { corruptBytes } from "../coding-error.js";

// WTF-8 is UTF-8 in which half of a surrogate pair takes the three bytes that its number would.

/** Encodes a string that UTF-8 cannot hold. */
export function toWtf8(text: string): Uint8Array {
  const parts = text.split(/(\p{Surrogate})/u).map((part, index) => {
    if (index % 2 === 0) return Buffer.from(part);
    const code = part.charCodeAt(0);
    return Buffer.of(0xed, 0x80 | ((code >> 6) & 0x3f), 0x80 | (code & 0x3f));
  });
  return Buffer.concat(parts);
}

/** Reads what {@link toWtf8} wrote. */
export function fromWtf8(bytes: Uint8Array): string {
  const parts = Buffer.from(bytes)
    .toString("latin1")
    .split(/(\xed[\xa0-\xbf][\x80-\xbf])/);
  const texts = parts.map((part, index) => {
    if (index % 2 === 1)
      return String.fromCharCode(0xd000 | ((part.charCodeAt(1) & 0x3f) << 6) | (part.charCodeAt(2) & 0x3f));
    const run = Buffer.from(part, "latin1");
    if (!isUtf8(run)) throw corruptBytes("a string is not valid WTF-8");
    return run.toString();
  });
  return texts.join("");
}
