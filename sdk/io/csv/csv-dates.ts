import { excerpt } from "../reading/format.js";
import { parseIsoTime, timeOf } from "../reading/iso-time.js";
import { notA, Unreadable } from "./unreadable.js";

/** Whether the day or the month comes first. */
type DateOrder = "dmy" | "mdy";

/** The date in `text`, with or without a time. */
export function readDate(text: string, order: DateOrder | undefined): Date | Unreadable {
  return parseIsoTime(text) ?? namedMonthDate(text) ?? yearLastDate(text, order);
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

function yearLastDate(text: string, order: DateOrder | undefined): Date | Unreadable {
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
export function dateOrderOf(text: string): DateOrder | undefined {
  const [, first, separator, second] = YEAR_LAST.exec(text) ?? [];
  if (Number(second) > 12) return "mdy";
  return Number(first) > 12 || separator === "." ? "dmy" : undefined;
}
