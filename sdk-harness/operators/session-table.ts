import type { ElementHeader, Window } from "../../sdk/windowing/window.js";
import { CombineTable, isPlainKey } from "./combine-table.js";

/** The latest stretch of one key's session. */
interface Stretch {
  /** The one window under which its values are added. */
  anchor: readonly Window[];
  /** Of the elements that start within the anchor, the one that reaches furthest past it. */
  furthest: ElementHeader | undefined;
}

/**
 * In sessions nearly every element has a window of its own, and so nothing would be combined. This table adds a value
 * under an earlier window of the same key that overlaps its own, and keeps only the windows that hold the session
 * together. It makes no window of another length, since a runner may count on their being alike when it merges them.
 *
 * It is for bounded input: a late element must be judged by its own window.
 */
export class SessionTable extends CombineTable {
  readonly #stretches = new Map<unknown, Stretch>();

  override add(key: unknown, value: unknown, header: ElementHeader): void {
    const windows = isPlainKey(key) && header.windows.length === 1 ? this.#anchorFor(key, header) : header.windows;
    super.add(key, value, windows === header.windows ? header : { ...header, windows });
  }

  override drain(): ReturnType<CombineTable["drain"]> {
    for (const [key, { furthest }] of this.#stretches) if (furthest) this.include(key, furthest);
    this.#stretches.clear();
    return super.drain();
  }

  #anchorFor(key: unknown, header: ElementHeader): readonly Window[] {
    const { start, end } = only(header.windows);
    const stretch = this.#stretches.get(key);
    if (stretch?.furthest && !holds(stretch.anchor, start)) {
      this.include(key, stretch.furthest);
      stretch.anchor = stretch.furthest.windows;
      stretch.furthest = undefined;
    }
    if (!stretch || !holds(stretch.anchor, start)) {
      this.#stretches.set(key, { anchor: header.windows, furthest: undefined });
      return header.windows;
    }
    if (end > only(stretch.furthest?.windows ?? stretch.anchor).end) stretch.furthest = header;
    return stretch.anchor;
  }
}

const only = (windows: readonly Window[]): Window => windows[0] as Window;

function holds(windows: readonly Window[], time: number): boolean {
  const { start, end } = only(windows);
  return start <= time && time < end;
}
