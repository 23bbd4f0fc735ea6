import { wholeNumber } from "../arguments.js";
import { BeamlineError } from "../errors.js";
import { type PCollection, type Root, type Transform, transform } from "../pcollection.js";
import { splittable } from "../splittable/splittable.js";
import { timestamped } from "../steps/emission.js";
import { type Duration, toPositiveMillis } from "../time.js";

/** The watermark moves only when the source runs, so it wakes this often even between distant ticks. */
const MAX_WAIT_MS = 1_000;

/** When a periodic source starts and ends. */
export interface PeriodicOptions {
  /** The time of the first tick. By default, when the job starts. Ticks that lie in the past come at once. */
  readonly start?: number | Date;
  /** How many ticks there are. By default they never end. */
  readonly count?: number;
}

/**
 * A stream with one element each `interval`: the time of the tick in milliseconds, which is also its event time.
 * No tick comes early, and none is left out after a delay or a restart. Use it to refresh a side input or to poll.
 */
export function periodic(interval: Duration, options: PeriodicOptions = {}): Transform<Root, PCollection<number>> {
  const every = toPositiveMillis(interval, "The interval of periodic");
  const end = options.count === undefined ? Infinity : wholeNumber(options.count, "count", 0);
  const first = options.start === undefined ? undefined : Number(options.start);
  if (first !== undefined && !Number.isSafeInteger(first)) {
    throw new BeamlineError("invalid-pipeline", `start must be a Date or whole milliseconds; got ${options.start}.`);
  }
  return transform("Periodic", (root: Root) =>
    root.create([null], { name: "Start" }).apply(
      splittable({
        name: "Ticks",
        unbounded: true,
        watermark: "manual",
        restriction: () => ({ start: 0, end, origin: first ?? Date.now() }),
        *process(_start, { restriction, claim, advanceWatermark, resumeAfter }) {
          for (let tick = restriction.start; ; tick++) {
            const time = restriction.origin + tick * every;
            const now = Date.now();
            if (time > now && tick < restriction.end) {
              advanceWatermark(now);
              return resumeAfter(Math.min(time - now, MAX_WAIT_MS));
            }
            if (!claim(tick)) return;
            yield timestamped(time, time);
            advanceWatermark(time);
          }
        },
      }),
    ),
  );
}
