import type { KeyWindow } from "./key-window.js";

/** One miss may be the one element in a thousand that empties its buffer. */
const MIN_MISSES = 2;

/**
 * Watches which collections a run of calls has to wait for. Once at least half of the keys so far have needed one, it
 * reads that collection for all the keys to come, so that they share one round trip.
 */
export class ReadAhead {
  readonly #misses = new Map<string, number>();
  readonly #entered = new Set<KeyWindow>();

  constructor(private readonly targets: () => Iterable<KeyWindow>) {}

  enter(target: KeyWindow): void {
    this.#entered.add(target);
  }

  readonly missed = (state: string): void => {
    const misses = (this.#misses.get(state) ?? 0) + 1;
    this.#misses.set(state, misses);
    if (misses < MIN_MISSES || misses * 2 < this.#entered.size) return;
    this.#misses.set(state, Number.NEGATIVE_INFINITY);
    for (const target of this.targets()) if (!this.#entered.has(target)) target.state.readAhead([state]);
  };
}
