import { parseExactJson } from "../json-text.js";
import type { Wanted } from "../reading/revive.js";
import { dateOrderOf, readDate } from "./csv-dates.js";
import { decimalOf, plainNumber } from "./csv-numbers.js";
import { notA, Unreadable } from "./unreadable.js";

/** How a file spells numbers and dates, where that is known. */
export interface Spelling {
  /** What comes before a fraction, which decides what `1,234` and `1.234` are. */
  readonly decimal?: "." | ",";
  /** Whether `01/02/2030` has the day or the month first. */
  readonly dateOrder?: "dmy" | "mdy";
}

/** Returns the function that turns a cell into the value that is `wanted`, or into an `Unreadable`. */
export function cellReader(wanted: Wanted | undefined, spelling: Spelling): (cell: string) => unknown {
  if (!wanted || !(wanted.shape || wanted.isContainer)) return (cell) => cell;
  const missing = wanted.absent === "undefined" ? undefined : null;
  if (wanted.shape?.as === "string") return wanted.absent ? (cell) => (cell === "" ? missing : cell) : (cell) => cell;
  const read = valueReader(wanted, spelling);
  return (cell) => {
    const text = cell.trim();
    if (text !== "") return read(text);
    return wanted.absent
      ? missing
      : new Unreadable("the cell is empty, and the field is neither optional nor nullable");
  };
}

const BOOLEANS: Readonly<Record<string, boolean>> = {
  true: true,
  yes: true,
  1: true,
  false: false,
  no: false,
  0: false,
};

function valueReader({ shape, revive }: Wanted, { decimal, dateOrder }: Spelling): (text: string) => unknown {
  switch (shape?.as) {
    case "number":
      return (text) => {
        const plain = plainNumber(text, decimal);
        return typeof plain === "string" ? Number(plain) : plain;
      };
    case "bigint":
    case "instant":
      return (text) => {
        const plain = plainNumber(text, decimal);
        if (typeof plain !== "string") return plain;
        const digits = /^([+-]?\d{1,100})(\.0*)?$/.exec(plain)?.[1];
        return digits === undefined ? notA("whole number with all its digits", text) : BigInt(digits);
      };
    case "boolean":
      return (text) => {
        const word = text.toLowerCase();
        return Object.hasOwn(BOOLEANS, word) ? BOOLEANS[word] : notA("boolean (true, false, yes, no, 1 or 0)", text);
      };
    case "Date":
      return (text) => readDate(text, dateOrder);
    case "bytes":
      return revive;
    default:
      return (text) => {
        try {
          return revive(parseExactJson(text));
        } catch {
          return notA("JSON value", text);
        }
      };
  }
}

/** Fills in what `given` leaves open from cells that can be read in only one way, if they all agree. */
export function inferSpelling(
  given: Spelling,
  cells: { numbers: string[]; dates: string[] },
  delimiter: string,
): Spelling {
  const proven = <Choice>(texts: string[], proof: (text: string) => Choice | undefined): Choice[] => [
    ...new Set(texts.flatMap((text) => proof(text.trim()) ?? [])),
  ];
  const marks = proven(cells.numbers, decimalOf);
  const orders = proven(cells.dates, dateOrderOf);
  // Semicolons are what spreadsheets use where the comma is the decimal mark, so there a point cannot be assumed.
  const isPlain = marks.length === 0 && delimiter !== ";" && !cells.numbers.some((text) => text.includes(","));
  return {
    decimal: given.decimal ?? (isPlain ? "." : marks.length === 1 ? marks[0] : undefined),
    dateOrder: given.dateOrder ?? (orders.length === 1 ? orders[0] : undefined),
  };
}
