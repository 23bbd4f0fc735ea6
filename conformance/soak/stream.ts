/** The stream is the whole numbers, one each millisecond. A number is its own event time. */
export const WINDOW_MS = 1_000;

/** The numbers that share a key. No key comes back. */
export const NUMBERS_PER_KEY = 4;

/** What the pipeline reports for one window. */
export interface WindowReport {
  readonly start: number;
  /** The sum of its numbers, which has passed through every step. */
  readonly total: number;
  /** How many there were, by the side input. */
  readonly count: number;
}

/** What the pipeline must report for the window of this index. */
export function expectedReport(index: number): WindowReport {
  const start = index * WINDOW_MS;
  return { start, total: (WINDOW_MS * (2 * start + WINDOW_MS - 1)) / 2, count: WINDOW_MS };
}
