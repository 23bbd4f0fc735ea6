import { excerpt } from "../reading/format.js";
import { notA, Unreadable } from "./unreadable.js";

/** What comes before a fraction. */
type DecimalMark = "." | ",";

/** What JavaScript itself reads, as most files are written. */
const WITH_POINT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?\d*,\d+(?:e[+-]?\d+)?$/i;
const GROUPED = /^([+-]?[1-9]\d{0,2}([.,'’\s])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?$/;
/** A fraction under one mark, and thousands under the other. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

/** `given` with a decimal point and no grouping. */
export function plainNumber(given: string, decimal: DecimalMark | undefined): string | Unreadable {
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

/** The decimal mark that `text` proves, if any. */
export function decimalOf(text: string): DecimalMark | undefined {
  if (typeof plainNumber(text, undefined) !== "string") return undefined;
  const marks = text.match(/[.,]/g) ?? [];
  const last = marks.at(-1) as DecimalMark | undefined;
  // A mark that comes twice groups thousands.
  if (marks.length > 1 && marks[0] === last) return last === "." ? "," : ".";
  return last;
}
