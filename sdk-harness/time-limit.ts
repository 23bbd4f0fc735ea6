/** Node fires a timer with any longer delay at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Waits for `work`, but no longer than `limitMs`, and resolves to whether it ended in time. */
export function endsWithin(limitMs: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, limitMs, false);
    work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}
