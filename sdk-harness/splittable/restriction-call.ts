import { BeamlineError } from "../../sdk/errors.js";
import type { RestrictionTracker, SplitResult } from "../../sdk/splittable/restriction-tracker.js";
import type { RestrictionWatermark } from "./watermark-estimator.js";

/** A loop that claims without yielding or awaiting lets no timer fire, so it reads the clock this often. */
const CLAIMS_PER_CLOCK_READING = 1024;

/** Work that a call has given up, with the watermark as it stood then. */
export interface Remainder extends SplitResult<unknown> {
  readonly watermark: number;
}

/**
 * One call of a splittable step's `process`, between the user's claims and the splits that a runner or we ask for.
 *
 * Nothing is taken from a call before its first claim, or a source that is slow to start would be put back again and
 * again, and never advance.
 */
export class RestrictionCall {
  readonly tracker: RestrictionTracker<unknown, unknown>;
  readonly watermark: RestrictionWatermark;
  /** The delay that `resumeAfter` asked for, in milliseconds. */
  resumeDelay: number | undefined;
  readonly #deadline: number;
  readonly #stop = new AbortController();
  #claims = 0;
  #checkpointDue = false;
  #checkpoint: Remainder | undefined;
  /** Once a claim has failed or the call has ended, nothing is left to claim or to split off. */
  #closed = false;

  /** `checkpointAfter` is in milliseconds. The owner also calls `requestCheckpoint` then, for a call that waits. */
  constructor(
    tracker: RestrictionTracker<unknown, unknown>,
    watermark: RestrictionWatermark,
    checkpointAfter = Infinity,
  ) {
    this.tracker = tracker;
    this.watermark = watermark;
    this.#deadline = performance.now() + checkpointAfter;
  }

  /** Aborted when the call should stop waiting for data. */
  get checkpointed(): AbortSignal {
    return this.#stop.signal;
  }

  claim(position: unknown): boolean {
    if (this.#closed) return false;
    if (this.#claims > 0) {
      if (this.#claims % CLAIMS_PER_CLOCK_READING === 0 && performance.now() >= this.#deadline)
        this.requestCheckpoint();
      if (this.#checkpointDue) {
        this.#checkpointDue = false;
        this.#checkpoint = this.#split(0);
      }
    }
    if (this.#checkpoint === undefined && this.tracker.tryClaim(position)) {
      this.#claims++;
      return true;
    }
    this.#closed = true;
    return false;
  }

  /** Has the rest put back at the next claim but the first, or when the call returns. */
  requestCheckpoint(): void {
    if (this.#closed) return;
    this.#checkpointDue = true;
    this.#stop.abort();
  }

  /** A runner's split, which takes effect at once. */
  trySplit(fraction: number): Remainder | undefined {
    if (this.#closed || this.#claims === 0) return undefined;
    const remainder = this.#split(fraction);
    if (remainder !== undefined && fraction === 0) this.#stop.abort();
    return remainder;
  }

  /** Ends a call that has returned, and gives what is left for later. Throws if the call dropped work. */
  finish(): Remainder | undefined {
    if (!this.#closed && (this.#checkpointDue || this.resumeDelay !== undefined)) this.#checkpoint = this.#split(0);
    this.#closed = true;
    this.tracker.checkDone();
    return this.#checkpoint;
  }

  #split(fraction: number): Remainder | undefined {
    const watermark = this.watermark.current();
    const parts = this.tracker.trySplit(fraction);
    if (parts === undefined || parts === null) return undefined;
    if (parts.primary === undefined || parts.residual === undefined) {
      throw new BeamlineError(
        "invalid-pipeline",
        "A tracker's trySplit must return { primary, residual } or undefined.",
      );
    }
    return { primary: parts.primary, residual: parts.residual, watermark };
  }
}
