/** How the bytes of a text file divide into records. */
export interface Framing {
  /**
   * The first record start at or after `target`, given that one starts at `start`, which is before it.
   * -1 if `bytes` end too soon to tell.
   */
  nextStart(bytes: Buffer, start: number, target: number): number;
  /** Some record start in `bytes`, which come from the middle of a file; -1 if they show none for certain. */
  anyStart(bytes: Buffer): number;
  /** False where only a reader that began at the start of the file can tell where records start. */
  readonly splittable: boolean;
  /** The likely reason for a record that is too long. */
  readonly overrunHint: string;
}

export const LF = 0x0a;
export const CR = 0x0d;

/** Where the line that holds `from` ends, before its line break; the length of `bytes` if it has none. */
export function lineEnd(bytes: Buffer, from: number): number {
  const { length } = bytes;
  let at = from;
  while (at < length) {
    const byte = bytes[at] as number;
    if (byte <= CR && (byte === LF || byte === CR)) break;
    at++;
  }
  return at;
}

/** Steps over the line break at `at`. */
export function afterLineBreak(bytes: Buffer, at: number): number {
  return bytes[at] === CR && bytes[at + 1] === LF ? at + 2 : at + 1;
}

/** The start of the line after the one that holds `from`, or -1. A last CR may yet be followed by its LF. */
export function nextLineStart(bytes: Buffer, from: number): number {
  const end = lineEnd(bytes, from);
  const undecided = end >= bytes.length || (end === bytes.length - 1 && bytes[end] === CR);
  return undecided ? -1 : afterLineBreak(bytes, end);
}

/** Lines that end in LF, CRLF or CR. */
export const LINES: Framing = {
  nextStart: (bytes, _start, target) => nextLineStart(bytes, target - 1),
  anyStart: (bytes) => nextLineStart(bytes, 0),
  splittable: true,
  overrunHint: "Does the file have line breaks?",
};

/** Records that end in `delimiter`. */
export function delimitedBy(delimiter: Buffer): Framing {
  const after = (bytes: Buffer, from: number): number => {
    const at = bytes.indexOf(delimiter, from);
    return at < 0 ? -1 : at + delimiter.length;
  };
  // In "|||", only what came before says which two bars are the delimiter "||".
  const overlapsItself = delimiter.some(
    (_, length) => length > 0 && delimiter.subarray(0, length).equals(delimiter.subarray(-length)),
  );
  return {
    nextStart(bytes, start, target) {
      let next = overlapsItself ? start : Math.max(start, target - delimiter.length);
      do next = after(bytes, next);
      while (next >= 0 && next < target);
      return next;
    },
    anyStart: (bytes) => after(bytes, 0),
    splittable: !overlapsItself,
    overrunHint: "Is the delimiter option right?",
  };
}
