import { showValue } from "../coders/coding-error.js";
import { BeamlineError, describeKind } from "../errors.js";
import type { Progress, RestrictionTracker, SplitResult } from "./restriction-tracker.js";

/** The whole numbers from `start` up to but not including `end`, which is `Infinity` for a range that keeps growing. */
export interface OffsetRange {
  /** The first offset. */
  readonly start: number;
  /** The offset after the last. */
  readonly end: number;
}

/**
 * Tracks an {@link OffsetRange}, whose offsets are claimed in rising order, with gaps if need be. If the data ends
 * before the range does, claim `Infinity` to say so. Other fields of `range` are copied to both parts of a split.
 */
export function offsetRangeTracker<Range extends OffsetRange>(range: Range): RestrictionTracker<Range, number> {
  return new OffsetRangeTracker(range, undefined);
}

/**
 * Tracks a range that may end at `Infinity`. `estimateEnd` says where the data ends for now, which gives the runner
 * the size of the backlog and a place to split it.
 */
export function growableRangeTracker<Range extends OffsetRange>(
  range: Range,
  estimateEnd: () => number,
): RestrictionTracker<Range, number> {
  return new OffsetRangeTracker(range, estimateEnd);
}

/** Cuts `range` into pieces of `size` offsets, for a step's `split`. The last piece may be shorter. */
export function* splitRange<Range extends OffsetRange>(range: Range, size: number): Iterable<Range> {
  checkRange(range);
  if (!Number.isSafeInteger(size) || size < 1) {
    throw new BeamlineError("usage", `A range is split into pieces of a whole size of 1 or more; got ${size}.`);
  }
  if (range.end === Infinity) throw new BeamlineError("usage", "A range with no end cannot be cut into even pieces.");
  for (let start = range.start; start < range.end; start += size) {
    yield { ...range, start, end: Math.min(start + size, range.end) };
  }
}

function checkRange(range: OffsetRange): void {
  if (typeof range?.start !== "number" || typeof range.end !== "number") {
    throw new BeamlineError(
      "usage",
      `An offset range is { start, end } with two numbers; got ${describeKind(range)}. ` +
        "A restriction of another kind needs its own tracker.",
    );
  }
  const { start, end } = range;
  if (!Number.isSafeInteger(start) || !(Number.isSafeInteger(end) || end === Infinity) || end < start) {
    throw new BeamlineError(
      "usage",
      `An offset range needs whole numbers, and may not end before it starts; got [${start}, ${end}).`,
    );
  }
}

class OffsetRangeTracker<Range extends OffsetRange> implements RestrictionTracker<Range, number> {
  restriction: Range;
  readonly #estimateEnd: (() => number) | undefined;
  /** The first offset that has not been claimed or passed over. */
  #next: number;

  constructor(range: Range, estimateEnd: (() => number) | undefined) {
    checkRange(range);
    this.restriction = range;
    this.#estimateEnd = estimateEnd;
    this.#next = range.start;
  }

  tryClaim(offset: number): boolean {
    const { end } = this.restriction;
    if (!(Number.isSafeInteger(offset) || offset === Infinity)) {
      throw new BeamlineError("usage", `An offset must be a whole number; got ${showValue(offset)}.`);
    }
    if (offset >= end) {
      this.#next = end;
      return false;
    }
    if (offset < this.#next) {
      throw new BeamlineError(
        "usage",
        `Offset ${offset} was claimed when the next free one was ${this.#next}. ` +
          "Start from restriction.start, and claim each offset at most once, in rising order.",
      );
    }
    this.#next = offset + 1;
    return true;
  }

  trySplit(fraction: number): SplitResult<Range> | undefined {
    const { end } = this.restriction;
    if (this.#next >= end) return undefined;
    const at = this.#next + (fraction > 0 ? Math.floor((this.#knownEnd() - this.#next) * fraction) : 0);
    if (at >= end) return undefined;
    const residual = { ...this.restriction, start: at };
    this.restriction = { ...this.restriction, end: at };
    return { primary: this.restriction, residual };
  }

  checkDone(): void {
    const { end } = this.restriction;
    if (this.#next >= end) return;
    throw new BeamlineError(
      "usage",
      `process returned with the offsets [${this.#next}, ${end}) unclaimed. Go on until claim returns false, ` +
        "call resumeAfter to come back for them, or claim(Infinity) if the data has ended.",
    );
  }

  progress(): Progress {
    if (this.#next === Infinity) return { completed: 1, remaining: 0 };
    return { completed: this.#next - this.restriction.start, remaining: this.#knownEnd() - this.#next };
  }

  isBounded(): boolean {
    return this.restriction.end !== Infinity;
  }

  #knownEnd(): number {
    if (this.isBounded()) return this.restriction.end;
    const estimate = this.#estimateEnd?.() ?? this.#next;
    return Number.isFinite(estimate) ? Math.max(this.#next, Math.floor(estimate)) : this.#next;
  }
}
