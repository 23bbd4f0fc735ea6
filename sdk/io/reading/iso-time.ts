const DAY = /^(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[T ](.+))?$/i;
/** What programs write, and `Date` reads much faster. It would roll 30 February over, so late days are left out. */
const CANONICAL = /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z)?$/;
const CLOCK = /^(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])m)? ?(?:z|utc|([+-])(\d\d)(?::?(\d\d))?)?$/i;

/** A date with its year first, and perhaps a time. One with no zone is in UTC, so that every worker reads it alike. */
export function parseIsoTime(text: string): Date | undefined {
  if (CANONICAL.test(text)) return new Date(text);
  const [, year, month, day, clock] = DAY.exec(text) ?? [];
  return year === undefined ? undefined : timeOf(Number(year), Number(month), Number(day), clock);
}

/** The time `clock` on a day, or undefined if there is no such day or time. `month` counts from 1. */
export function timeOf(year: number, month: number, day: number, clock: string | undefined): Date | undefined {
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  if (clock === undefined) return date;
  const [, hour, minute, second = "0", fraction = "", half, sign, zoneHours = "0", zoneMinutes = "0"] =
    CLOCK.exec(clock) ?? [];
  if (!(Number(hour) <= (half ? 12 : 23) && Number(minute) < 60 && Number(second) < 60)) return undefined;
  if (Number(zoneHours) > 23 || Number(zoneMinutes) > 59) return undefined;
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0) : Number(hour);
  const offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  date.setUTCHours(hours, Number(minute) - offset, Number(second), Number(fraction.padEnd(3, "0").slice(0, 3)));
  return date;
}
