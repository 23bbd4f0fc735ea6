import { BeamlineError, describeKind } from "../errors.js";
import type { Window } from "./window.js";
import type { WindowFn, WindowMerge } from "./window-fn.js";

/** A window after merging, with the items whose windows it replaces or already was. */
export interface MergedWindow<Item> {
  readonly window: Window;
  readonly items: Item[];
}

const idOf = (window: Window | undefined): string => `[${window?.start}, ${window?.end})`;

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
  const given = new Map<string, MergedWindow<Item>>();
  for (const item of items) itemsOf(given, windowOf(item)).push(item);
  // Copies, since the user's function may grow a window in place.
  const windows = Array.from(given.values(), ({ window: { start, end } }) => ({ start, end }));
  const merges = fn.merge?.(windows.sort((a, b) => a.start - b.start || a.end - b.end));
  const targets = targetsOf(fn.merge ? merges : [], given);
  const merged = new Map<string, MergedWindow<Item>>();
  for (const [id, source] of given) {
    const target = itemsOf(merged, targets.get(id) ?? source.window);
    for (const item of source.items) target.push(item);
  }
  return [...merged.values()];
}

function itemsOf<Item>(groups: Map<string, MergedWindow<Item>>, window: Window): Item[] {
  const id = idOf(window);
  const group = groups.get(id) ?? { window, items: [] };
  groups.set(id, group);
  return group.items;
}

/** Where each window that merges goes. A faulty answer is refused, since it would lose or repeat elements. */
function targetsOf(merges: unknown, given: ReadonlyMap<string, unknown>): Map<string, Window> {
  if (!Array.isArray(merges)) throw faulty(`must return an array of { from, into }; got ${describeKind(merges)}`);
  const targets = new Map<string, Window>();
  for (const merge of merges as readonly Partial<WindowMerge>[]) {
    const { from, into: { start = Number.NaN, end = Number.NaN } = {} } = merge ?? {};
    if (!Array.isArray(from) || !Number.isSafeInteger(start) || !Number.isSafeInteger(end)) {
      throw faulty("must give each merge as { from: windows, into: { start, end } }, in whole milliseconds");
    }
    const into = { start, end };
    for (const window of from as readonly Window[]) {
      const id = idOf(window);
      if (!given.has(id)) throw faulty(`merges ${id}, which is not one of the windows that it was given`);
      if (targets.has(id)) throw faulty(`merges ${id} twice. Put all that belongs together into one merge`);
      if (window.start < start || window.end > end)
        throw faulty(`merges ${id} into ${idOf(into)}, which does not cover it`);
      targets.set(id, into);
    }
  }
  return targets;
}

function faulty(problem: string): BeamlineError {
  return new BeamlineError("invalid-pipeline", `Its window function's merge ${problem}.`);
}
