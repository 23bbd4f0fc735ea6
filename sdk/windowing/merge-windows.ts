import { BeamlineError, describeKind } from "../errors.js";
import type { Window } from "./window.js";
import type { WindowFn, WindowMerge } from "./window-fn.js";

/** A window after merging, with the items whose windows it replaces or already was. */
interface MergedWindow<Item> {
  readonly window: Window;
  readonly items: Item[];
}

const compare = (a: Window, b: Window): number => a.start - b.start || a.end - b.end;
const show = (window: Window | undefined): string => `[${window?.start}, ${window?.end})`;

/** Whether two windows are the same one. */
export function sameWindow(a: Window, b: Window): boolean {
  return a.start === b.start && a.end === b.end;
}

/** Sorts one key's `items` into the windows that are left once `fn` has merged theirs. */
export function mergeWindows<Item>(
  fn: Pick<WindowFn, "merge">,
  items: Iterable<Item>,
  windowOf: (item: Item) => Window,
): MergedWindow<Item>[] {
  const given = gather(Array.from(items, (item) => ({ window: windowOf(item), items: [item] })));
  if (!fn.merge) return given;
  // Copies, since the user's function may grow a window in place.
  const targets = targetsOf(fn.merge(given.map(({ window: { start, end } }) => ({ start, end }))), given);
  if (targets.size === 0) return given;
  return gather(given.map((source) => ({ window: targets.get(source) ?? source.window, items: source.items })));
}

/** Sorts `groups` by window, and joins those that have the same one. */
function gather<Item>(groups: MergedWindow<Item>[]): MergedWindow<Item>[] {
  const distinct: MergedWindow<Item>[] = [];
  for (const group of groups.sort((a, b) => compare(a.window, b.window))) {
    const last = distinct.at(-1);
    if (last && sameWindow(last.window, group.window)) for (const item of group.items) last.items.push(item);
    else distinct.push(group);
  }
  return distinct;
}

function find<Item>(sorted: readonly MergedWindow<Item>[], window: Window): MergedWindow<Item> | undefined {
  for (let low = 0, high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    const group = sorted[middle] as MergedWindow<Item>;
    if (sameWindow(group.window, window)) return group;
    if (compare(group.window, window) < 0) low = middle + 1;
    else high = middle;
  }
  return undefined;
}

/** Where each window that merges goes. A faulty answer is refused, since it would lose or repeat elements. */
function targetsOf<Item>(merges: unknown, given: readonly MergedWindow<Item>[]): Map<MergedWindow<Item>, Window> {
  if (!Array.isArray(merges)) throw faulty(`must return an array of { from, into }; got ${describeKind(merges)}`);
  const targets = new Map<MergedWindow<Item>, Window>();
  for (const merge of merges as readonly Partial<WindowMerge>[]) {
    const { from, into: { start = Number.NaN, end = Number.NaN } = {} } = merge ?? {};
    if (!Array.isArray(from) || !Number.isSafeInteger(start) || !Number.isSafeInteger(end)) {
      throw faulty("must give each merge as { from: windows, into: { start, end } }, in whole milliseconds");
    }
    const into = { start, end };
    for (const window of from as readonly Window[]) {
      const source = window && find(given, window);
      if (!source) throw faulty(`merges ${show(window)}, which is not one of the windows that it was given`);
      if (targets.has(source))
        throw faulty(`merges ${show(window)} twice. Put all that belongs together into one merge`);
      if (window.start < start || window.end > end) {
        throw faulty(`merges ${show(window)} into ${show(into)}, which does not cover it`);
      }
      targets.set(source, into);
    }
  }
  return targets;
}

function faulty(problem: string): BeamlineError {
  return new BeamlineError("invalid-pipeline", `Its window function's merge ${problem}.`);
}
