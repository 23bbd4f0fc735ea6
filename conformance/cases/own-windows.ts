import type { Window, WindowFn, WindowMerge } from "../../sdk/index.js";

/** Calendar months in UTC, which no standard window function can give. */
export const MONTHS: WindowFn = {
  assign(timestamp) {
    const date = new Date(timestamp);
    const startOf = (later: number): number => Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + later);
    return [{ start: startOf(0), end: startOf(1) }];
  },
};

/** Sessions in which each element keeps the session open for as long as `gapOf` says. */
export function dynamicSessions<T>(gapOf: (element: T) => number): WindowFn<T> {
  return {
    assign: (timestamp, element) => [{ start: timestamp, end: timestamp + gapOf(element) }],
    merge(windows) {
      const merges: WindowMerge[] = [];
      for (const window of windows) {
        const last = merges.at(-1);
        if (last && window.start < last.into.end) {
          const into = { start: last.into.start, end: Math.max(last.into.end, window.end) };
          merges[merges.length - 1] = { from: [...last.from, window], into };
        } else {
          merges.push({ from: [window], into: window });
        }
      }
      return merges;
    },
  };
}

/** A window as `start-end`, in seconds. */
export function spanOf({ start, end }: Window): string {
  return `${start / 1_000}-${end / 1_000}`;
}
