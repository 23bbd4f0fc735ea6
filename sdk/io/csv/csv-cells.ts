import { parseExactJson } from "../json-text.js";
import { excerpt } from "../reading/format.js";
import { parseIsoTime, timeOf } from "../reading/iso-time.js";
import type { Wanted } from "../reading/revive.js";

/** How a file spells numbers and dates, where that is known. */
export interface Spelling {
  /** What comes before a fraction, which decides what `1,234` and `1.234` are. */
  readonly decimal?: "." | ",";
  /** Whether `01/02/2030` has the day or the month first. */
  readonly dateOrder?: "dmy" | "mdy";
}

/** Why a cell is not of its field's type. */
export class Unreadable {
  constructor(readonly reason: string) {}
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
      return (text) => parseIsoTime(text) ?? namedMonthDate(text) ?? yearLastDate(text, dateOrder);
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

function notA(kind: string, text: string): Unreadable {
  return new Unreadable(`${excerpt(text)} is not a ${kind}`);
}

/** What JavaScript itself reads, as most files are written. */
const WITH_POINT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?\d*,\d+(?:e[+-]?\d+)?$/i;
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\s])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?$/;
/** A fraction under one mark, and thousands under the other. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** `given` with a decimal point and no grouping. */
function plainNumber(given: string, decimal: Spelling["decimal"]): string | Unreadable {
  if (decimal === "." && WITH_POINT.test(given)) return given;
  const text = given
    .replace(/[\uff01-\uff5e]/g, (wide) => wide.normalize("NFKC"))
    .replace("−", "-")
    .replace(/^\((.*)\)$/, "-$1");
  if (EITHER.test(text)) {
    if (decimal !== undefined) return text.includes(decimal) ? text.replace(",", ".") : text.replace(/[.,]/, "");
    return new Unreadable(`${excerpt(given)} may be a fraction or thousands. Say which with decimal: "." or ","`);
  }
  if (WITH_POINT.test(text)) return text;
  if (WITH_COMMA.test(text)) return text.replace(",", ".");
  const [, whole, , fraction] = GROUPED.exec(text) ?? [];
  if (whole === undefined) return notA("number", given);
  return whole.replace(/[^\d-]/g, "") + (fraction === undefined ? "" : `.${fraction}`);
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const NAMED_MONTH = /^(?:(\d\d?)[ -]([a-z]{3,9})|([a-z]{3,9}) (\d\d?),?)[ -](\d{4})(?:,? (.+))?$/;

function namedMonthDate(text: string): Date | undefined {
  const [, dayFirst, nameSecond, nameFirst, daySecond, year, clock] = NAMED_MONTH.exec(text.toLowerCase()) ?? [];
  const name = nameFirst ?? nameSecond;
  if (name === undefined) return undefined;
  const month = MONTHS.findIndex((full) => full.startsWith(name)) + 1;
  return timeOf(Number(year), month, Number(dayFirst ?? daySecond), clock);
}

const YEAR_LAST = /^(\d\d?)([./-])(\d\d?)\2(\d{4})(?:,? (.+))?$/;

function yearLastDate(text: string, order: Spelling["dateOrder"]): Date | Unreadable {
  const [, first, , second, year, clock] = YEAR_LAST.exec(text) ?? [];
  const unreadable = (): Unreadable => notA("date such as 2030-01-31 or 2030-01-31T09:30:00Z", text);
  if (year === undefined) return unreadable();
  const chosen = order ?? dateOrderOf(text);
  if (chosen === undefined && Number(first) !== Number(second)) {
    return new Unreadable(
      `${excerpt(text)} may start with the day or the month. Say which with dateOrder: "dmy" or "mdy"`,
    );
  }
  const [day, month] = chosen === "mdy" ? [second, first] : [first, second];
  return timeOf(Number(year), Number(month), Number(day), clock) ?? unreadable();
}

/** The order that `text` proves, if any. Nobody writes the month first with dots. */
function dateOrderOf(text: string): Spelling["dateOrder"] {
  const [, first, separator, second] = YEAR_LAST.exec(text) ?? [];
  if (Number(second) > 12) return "mdy";
  return Number(first) > 12 || separator === "." ? "dmy" : undefined;
}

/** The decimal mark that `text` proves, if any. */
function decimalOf(text: string): Spelling["decimal"] {
  if (typeof plainNumber(text, undefined) !== "string") return undefined;
  const marks = text.match(/[.,]/g) ?? [];
  const last = marks.at(-1) as Spelling["decimal"];
  // A mark that comes twice groups thousands.
  if (marks.length > 1 && marks[0] === last) return last === "." ? "," : ".";
  return last;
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
