import { showValue } from "../../sdk/coders/coding-error.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { WatermarkEstimator } from "../../sdk/splittable/splittable-do-fn.js";
import { isTimestamp } from "../../sdk/time.js";

/** The watermark of one restriction, which never moves back. */
export class RestrictionWatermark {
  readonly #kind: WatermarkEstimator | undefined;
  readonly #now: () => number;
  #time: number;

  constructor(kind: WatermarkEstimator | undefined, start: number, now: () => number) {
    this.#kind = kind;
    this.#time = start;
    this.#now = now;
  }

  current(): number {
    if (this.#kind === "wallClock") this.observe(Math.floor(this.#now()));
    return this.#time;
  }

  /** Follows the time of an output. */
  observe(time: number): void {
    if (time > this.#time) this.#time = time;
  }

  /** What the user's `advanceWatermark` does. */
  advance(time: unknown): void {
    if (this.#kind !== "manual") {
      throw new BeamlineError("invalid-pipeline", 'It calls advanceWatermark, so it must declare watermark: "manual".');
    }
    if (!isTimestamp(time)) {
      throw new BeamlineError(
        "invalid-pipeline",
        `A watermark must be a whole number of milliseconds; got ${showValue(time)}.`,
      );
    }
    this.observe(time);
  }
}
