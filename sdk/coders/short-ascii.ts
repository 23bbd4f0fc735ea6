const text = String.fromCharCode as (...codes: (number | undefined)[]) => string;

/** Up to this length, building a string in JavaScript beats a call into Node. */
export const SHORT_ASCII = 16;

/** The `count` bytes at `at` as a string, or undefined if one of them is not ASCII. */
export function readShortAscii(bytes: Uint8Array, at: number, count: number): string | undefined {
  let seen = 0;
  for (let i = 0; i < count; i++) seen |= bytes[at + i] as number;
  if (seen > 0x7f) return undefined;
  return count <= 8 ? upToEight(bytes, at, count) : upToEight(bytes, at, 8) + upToEight(bytes, at + 8, count - 8);
}

// One call with a fixed number of arguments makes the string in a single allocation.
function upToEight(b: Uint8Array, i: number, count: number): string {
  switch (count) {
    case 0:
      return "";
    case 1:
      return text(b[i]);
    case 2:
      return text(b[i], b[i + 1]);
    case 3:
      return text(b[i], b[i + 1], b[i + 2]);
    case 4:
      return text(b[i], b[i + 1], b[i + 2], b[i + 3]);
    case 5:
      return text(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4]);
    case 6:
      return text(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5]);
    case 7:
      return text(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6]);
    default:
      return text(b[i], b[i + 1], b[i + 2], b[i + 3], b[i + 4], b[i + 5], b[i + 6], b[i + 7]);
  }
}
