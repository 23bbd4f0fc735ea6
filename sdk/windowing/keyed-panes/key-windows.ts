import { mergeWindows, sameWindow } from "../merge-windows.js";
import type { Firing, GroupingClock, PaneMachine, PaneState } from "../trigger-machine/pane-machine.js";
import type { Window } from "../window.js";
import type { WindowFn } from "../window-fn.js";
import { type Place, windowAt } from "./placed-values.js";

/** What a grouping keeps in each of a key's windows, and what it gives out. `Held` is changed in place. */
export interface PaneContents<Held> {
  /** `id` is used by none of the key's other windows. */
  open(id: number): Held;
  add(held: Held, values: readonly unknown[]): void;
  /** `other` is not used again. */
  merge(held: Held, other: Held): void;
  fire(held: Held, window: Window, firing: Firing): Promise<readonly unknown[]> | readonly unknown[];
  /** The window has expired or closed. */
  release(held: Held): void;
}

/** One window of a key. */
type OpenWindow<Held> = [state: PaneState, held: Held];

/** All that is stored for a key. Its watermarks are the least that the real ones can be. */
export type StoredWindows<Held> = [
  counters: [inputWatermark: number, outputWatermark: number, nextId: number, clockAlarm: number],
  windows: OpenWindow<Held>[],
];

/** One output of a firing. */
export interface Fired extends Firing {
  readonly window: Window;
  readonly value: unknown;
}

/** When a key's windows next need attention, and where the watermark must wait until then. Infinity for never. */
export interface Alarms {
  readonly watermark: number;
  /** Every end and expiry that the watermark is not known to have passed. */
  readonly milestones: ReadonlySet<number>;
  readonly clock: number;
  readonly hold: number;
}

/** Merges and fires the windows of one key, for the length of one call. It changes `stored` in place. */
export class KeyWindows<Held> {
  readonly fired: Fired[] = [];
  readonly #clock: { -readonly [Time in keyof GroupingClock]: number };

  constructor(
    private readonly machine: PaneMachine,
    private readonly fn: Pick<WindowFn, "merge">,
    private readonly contents: PaneContents<Held>,
    private readonly stored: StoredWindows<Held>,
    now: number,
  ) {
    const [[inputWatermark, outputWatermark]] = stored;
    const synchronizedNow = Number.NEGATIVE_INFINITY;
    this.#clock = { inputWatermark, outputWatermark, now, synchronizedNow };
    this.#moveOutputWatermark();
  }

  /** Fires and forgets what is due now that the watermark is known to have reached `watermark`. */
  async advanceWatermark(watermark: number): Promise<void> {
    const clock = this.#clock;
    if (watermark <= clock.inputWatermark) return;
    const due = this.stored[1].filter(
      ([state]) => this.machine.watermarkAlarm(state, clock.inputWatermark) < watermark,
    );
    clock.inputWatermark = watermark;
    await this.#pollInOrder(due);
    this.stored[0][0] = watermark;
    this.#moveOutputWatermark();
  }

  /** Fires what is due now that the runner's clock has reached the alarm. */
  advanceClock(): Promise<void> {
    const [counters] = this.stored;
    if (Number.isFinite(counters[3])) this.#clock.now = Math.max(this.#clock.now, counters[3]);
    this.#clock.synchronizedNow = this.#clock.now;
    counters[3] = Number.POSITIVE_INFINITY;
    return this.#pollInOrder(this.stored[1]);
  }

  /** Adds values that came together. False if they are dropped, as their window's trigger has finished. */
  async add(place: Place, values: readonly unknown[]): Promise<boolean> {
    const [, end, timestamp, isPastEnd] = place;
    if (isPastEnd) await this.advanceWatermark(end);
    const { target, changed } = this.#windowFor(windowAt(place));
    const [state, held] = target;
    const isOpen = !state.closed;
    if (isOpen) {
      this.contents.add(held, values);
      for (const _ of values) this.machine.add(state, timestamp, this.#clock);
    }
    for (const window of changed) await this.#poll(window);
    return isOpen;
  }

  /** The alarms as the last `plan` left them, if nothing has been done since. */
  alarms(): Alarms {
    const { machine, stored } = this;
    const watermark = this.#least((state) => machine.watermarkAlarm(state, this.#clock.inputWatermark));
    const hold = this.#least((state) => machine.hold(state));
    const milestones = new Set<number>();
    for (const [state] of stored[1]) {
      milestones.add(machine.watermarkAlarm(state, this.#clock.inputWatermark));
      milestones.add(machine.watermarkAlarm(state, Number.POSITIVE_INFINITY));
    }
    return { watermark, milestones, clock: stored[0][3], hold: Math.min(watermark, hold) };
  }

  /** The alarms after what has been done. The one on the clock is not put off, as it may be due and not have rung. */
  plan(): Alarms {
    const [counters, windows] = this.stored;
    const next = this.#least((state) => this.machine.clockAlarm(state, this.#clock));
    counters[3] = windows.length === 0 ? next : Math.min(counters[3], next);
    return this.alarms();
  }

  #least(timeOf: (state: PaneState) => number): number {
    return this.stored[1].reduce((time, [state]) => Math.min(time, timeOf(state)), Number.POSITIVE_INFINITY);
  }

  #moveOutputWatermark(): void {
    const clock = this.#clock;
    const hold = this.#least((state) => this.machine.hold(state));
    clock.outputWatermark = Math.max(clock.outputWatermark, Math.min(clock.inputWatermark, hold));
    this.stored[0][1] = clock.outputWatermark;
  }

  /** The window that takes a value assigned to `window`, and all that the merging has changed. */
  #windowFor(window: Window): { target: OpenWindow<Held>; changed: OpenWindow<Held>[] } {
    const windows = this.stored[1];
    const known = windows.find(([state]) => sameWindow(state.window, window));
    if (known) return { target: known, changed: [known] };
    const closed = windows.filter(([state]) => state.closed);
    const open = windows.filter(([state]) => !state.closed);
    const groups = mergeWindows(this.fn, [undefined, ...open], (item) => item?.[0].window ?? window);
    const into = groups.find(({ items }) => items.includes(undefined))?.window as Window;
    const finished = closed.find(([state]) => sameWindow(state.window, into));
    if (finished) return { target: finished, changed: [] };

    const merged = groups.map((group) => {
      const sources = group.items.filter((item) => item !== undefined);
      return this.#merge(sources, group.window);
    });
    this.stored[1] = [...closed, ...merged];
    const target = merged.find(([state]) => sameWindow(state.window, into)) as OpenWindow<Held>;
    const before = new Set(open);
    return { target, changed: merged.filter((it) => it === target || !before.has(it)) };
  }

  #merge(sources: readonly OpenWindow<Held>[], into: Window): OpenWindow<Held> {
    const [first, ...others] = sources;
    if (!first) return [this.machine.open(into), this.contents.open(this.stored[0][2]++)];
    if (others.length === 0 && sameWindow(first[0].window, into)) return first;
    for (const [, held] of others) this.contents.merge(first[1], held);
    const states = sources.map(([state]) => state);
    return [this.machine.merge(states, into, this.#clock), first[1]];
  }

  async #pollInOrder(windows: readonly OpenWindow<Held>[]): Promise<void> {
    for (const window of windows.toSorted(([a], [b]) => a.window.end - b.window.end)) await this.#poll(window);
  }

  async #poll(open: OpenWindow<Held>): Promise<void> {
    const [state, held] = open;
    const { window, closed: wasClosed } = state;
    const firing = this.machine.poll(state, this.#clock);
    if (firing) {
      for (const value of await this.contents.fire(held, window, firing)) this.fired.push({ ...firing, window, value });
    }
    if (state.closed && !wasClosed) this.contents.release(held);
    if (this.machine.isExpired(window, this.#clock.inputWatermark)) {
      this.stored[1] = this.stored[1].filter((it) => it !== open);
    }
  }
}
