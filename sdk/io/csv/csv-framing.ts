import { BeamlineError } from "../../errors.js";
import { RecordError } from "../reading/format.js";
import { CR, type Framing, LF, nextLineStart } from "../reading/framing.js";

// A split has to find its first record with no knowledge of what came before, and agree with the parser about every
// quote, which no CSV library offers. The rule: a quote opens a cell only where nothing but spaces precede it there.

const QUOTE = 0x22;
const SPACE = 0x20;

/** Checks the option `delimiter`. */
export function checkDelimiter(delimiter: string): string {
  if (typeof delimiter === "string" && /^[^"\r\n \u0080-\uffff]$/.test(delimiter)) return delimiter;
  const wanted = "one ASCII character other than a quote, a space or a line break";
  throw new BeamlineError("invalid-pipeline", `A CSV delimiter must be ${wanted}; got ${JSON.stringify(delimiter)}.`);
}

/** Where the row around `from`, which is outside quotes, ends before its line break; else the length of `bytes`. */
export function rowEnd(bytes: Buffer, from: number, delimiter: number, startsCell = true): number {
  const { length } = bytes;
  let atCellStart = startsCell;
  for (let at = from; at < length; at++) {
    const byte = bytes[at];
    if (byte === LF || byte === CR) return at;
    if (byte === QUOTE && atCellStart) {
      for (at++; at < length; at++) {
        if (bytes[at] !== QUOTE) continue;
        if (bytes[at + 1] !== QUOTE) break;
        at++;
      }
    }
    atCellStart = byte === delimiter || (atCellStart && byte === SPACE);
  }
  return length;
}

/** Rows, whose quoted cells may hold line breaks. */
export function csvFraming(delimiter: number, maxRecordBytes: number): Framing {
  return {
    nextStart(bytes, start, target) {
      let next = start;
      do next = nextLineStart(bytes, rowEnd(bytes, next, delimiter));
      while (next >= 0 && next < target);
      return next;
    },
    anyStart: (bytes) => anyRowStart(bytes, delimiter, maxRecordBytes),
    splittable: true,
    overrunHint: "Is a closing quote missing?",
  };
}

/**
 * Only a run of an odd number of quotes can open or close a cell. One that does not start a cell leaves the reader
 * outside quotes whether it was inside or not; and a stretch with no such run that is longer than any row is outside too.
 */
function anyRowStart(bytes: Buffer, delimiter: number, maxRecordBytes: number): number {
  let calmFrom = 0;
  for (let from = 0; ; ) {
    const run = bytes.indexOf(QUOTE, from);
    if ((run < 0 ? bytes.length : run) - calmFrom > maxRecordBytes) return nextLineStart(bytes, calmFrom);
    if (run < 0) return -1;
    for (from = run; bytes[from] === QUOTE; ) from++;
    if (from === bytes.length) return -1;
    if (run > 0 && (from - run) % 2 === 0) continue;
    calmFrom = from;
    let before = run - 1;
    while (bytes[before] === SPACE) before--;
    const mayOpen = before < 0 || bytes[before] === delimiter || bytes[before] === LF || bytes[before] === CR;
    if (!mayOpen) return nextLineStart(bytes, rowEnd(bytes, from, delimiter, false));
  }
}

/** The cells of `row`. `trim` takes the spaces off those that are not quoted. */
export function splitCells(row: string, delimiter: string, trim: boolean): string[] {
  if (!trim && !row.includes('"')) return row.split(delimiter);
  const cells: string[] = [];
  for (let start = 0; start <= row.length; ) {
    let first = start;
    while (row.charCodeAt(first) === SPACE) first++;
    const close = row.charCodeAt(first) === QUOTE ? closingQuote(row, first) : undefined;
    const found = row.indexOf(delimiter, close ?? start);
    const end = found < 0 ? row.length : found;
    if (close === undefined) {
      cells.push(trim ? row.slice(start, end).trim() : row.slice(start, end));
    } else if (end === close + 1 || row.slice(close + 1, end).trim() === "") {
      cells.push(row.slice(first + 1, close).replaceAll('""', '"'));
    } else {
      throw new RecordError(`cell ${cells.length + 1} has text after its closing quote. Write a quote in a cell as ""`);
    }
    start = end + 1;
  }
  return cells;
}

function closingQuote(row: string, open: number): number {
  let at = row.indexOf('"', open + 1);
  while (at >= 0 && row.charCodeAt(at + 1) === QUOTE) at = row.indexOf('"', at + 2);
  if (at < 0) throw new RecordError("a quote is never closed. Is the file cut off?");
  return at;
}
