import { BeamlineError } from "./errors.js";

// These three lie past 2^53, so each is the nearest number to Beam's value; the coders put the exact one on the wire.

/** Beam's earliest time. Elements from `create` and from files have it until `withTimestamps` gives them another. */
export const MIN_TIMESTAMP: number = Number(-9223372036854775n);
/** Beam's latest time: a watermark here means that no more input will come. */
export const MAX_TIMESTAMP: number = Number(9223372036854775n);
/** The last moment of the global window, one day before {@link MAX_TIMESTAMP}. */
export const END_OF_GLOBAL_WINDOW: number = Number(9223371950454775n);

/** A length of time: milliseconds, or a number with a unit such as `"250ms"`, `"90s"`, `"5m"`, `"1.5h"` or `"7d"`. */
export type Duration = number | `${number}${"ms" | "s" | "m" | "h" | "d"}`;

const UNIT_MILLIS: Readonly<Record<string, number>> = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Reads a duration as whole milliseconds, zero or more. `subject` opens the error, as in "The window size". */
export function toMillis(duration: Duration, subject: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)(ms|s|m|h|d)$/.exec(String(duration)) ?? [];
  // The rounding only removes binary noise, as in 1.1 * 1000.
  const millis =
    typeof duration === "number" ? duration : Number((Number(amount) * (UNIT_MILLIS[unit] ?? Number.NaN)).toFixed(3));
  if (Number.isSafeInteger(millis) && millis >= 0) return millis;
  const shown = typeof duration === "string" ? `"${duration}"` : String(duration);
  throw new BeamlineError(
    "invalid-pipeline",
    `${subject} must be a duration in whole milliseconds, such as 500, "90s", "5m", "1h" or "7d"; got ${shown}.`,
  );
}

/** Like {@link toMillis}, for a duration that cannot be zero. */
export function toPositiveMillis(duration: Duration, subject: string): number {
  const millis = toMillis(duration, subject);
  if (millis === 0) throw new BeamlineError("invalid-pipeline", `${subject} must be longer than zero.`);
  return millis;
}

/** Whether `time` can cross the wire exactly: a whole number of milliseconds within 2^53, or one of the sentinels. */
export function isTimestamp(time: unknown): time is number {
  return (
    Number.isSafeInteger(time) || time === MIN_TIMESTAMP || time === MAX_TIMESTAMP || time === END_OF_GLOBAL_WINDOW
  );
}

/** Shows a time in an error message. */
export function formatTime(time: number): string {
  if (time <= MIN_TIMESTAMP) return "the start of time";
  if (time >= MAX_TIMESTAMP) return "the end of time";
  if (time >= END_OF_GLOBAL_WINDOW) return "the end of the global window";
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? String(time) : date.toISOString();
}
