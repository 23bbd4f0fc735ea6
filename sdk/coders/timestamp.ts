import { BeamlineError } from "../errors.js";
import { END_OF_GLOBAL_WINDOW, MAX_TIMESTAMP, MIN_TIMESTAMP } from "../time.js";
import type { ByteReader } from "./byte-reader.js";
import type { ByteWriter } from "./byte-writer.js";
import { showValue } from "./coding-error.js";

const TWO_TO_32 = 2 ** 32;
/** Flipping the top bit makes the bytes sort in the order of the times. */
const TOP_BIT = 1 << 31;

/** Writes a time in Beam's eight-byte form. */
export function writeTimestamp(time: number, writer: ByteWriter): void {
  const correction = Number.isSafeInteger(time) ? 0 : sentinelCorrection(time);
  writer.writeInt32(Math.floor(time / TWO_TO_32) ^ TOP_BIT);
  writer.writeInt32((time | 0) + correction);
}

/** Reads a time. Runners make times a little off the sentinels, which no number holds; each becomes the nearest. */
export function readTimestamp(reader: ByteReader): number {
  const time = (reader.readInt32() ^ TOP_BIT) * TWO_TO_32 + (reader.readInt32() >>> 0);
  if (Number.isSafeInteger(time)) return time;
  if (time < 0) return MIN_TIMESTAMP;
  return time - END_OF_GLOBAL_WINDOW < MAX_TIMESTAMP - time ? END_OF_GLOBAL_WINDOW : MAX_TIMESTAMP;
}

/** The value that `time` has on the wire. */
export function exactTime(time: number): bigint {
  const correction = Number.isSafeInteger(time) ? 0 : sentinelCorrection(time);
  return BigInt(time) + BigInt(correction);
}

/** Like {@link writeTimestamp}, for any 64-bit time. */
export function writeExactTime(time: bigint, writer: ByteWriter): void {
  writer.writeInt32(Number(time >> 32n) ^ TOP_BIT);
  writer.writeInt32(Number(BigInt.asIntN(32, time)));
}

/** Like {@link readTimestamp}, with no rounding. */
export function readExactTime(reader: ByteReader): bigint {
  return (BigInt(reader.readInt32() ^ TOP_BIT) << 32n) + BigInt(reader.readInt32() >>> 0);
}

// Each sentinel is odd, and became a number by rounding away from zero.
function sentinelCorrection(time: number): number {
  if (time === MIN_TIMESTAMP) return 1;
  if (time === END_OF_GLOBAL_WINDOW || time === MAX_TIMESTAMP) return -1;
  throw new BeamlineError(
    "coding",
    `A time must be a whole number of milliseconds within 2^53; got ${showValue(time)}. Elements from create and ` +
      "from files have no time of their own: add .withTimestamps(...) before windows and timers.",
  );
}
