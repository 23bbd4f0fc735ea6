import type { Cell } from "./cells/cell.js";
import { EntryLog, type EntryStore, type LogOwner, type Undo } from "./entry-log.js";
import type { CellLayout } from "./state-layout.js";

// Rough costs in memory: a cell with its log, and an entry as a string that is both in a log and in an index.
const CELL_BYTES = 320;
const ENTRY_BYTES = 96;

/** All of a step's state for one key and window. It is what the cache holds between bundles. */
export class KeyState implements LogOwner {
  /** The cells by name, which is what a step finds in `context.state`. */
  readonly byName: Record<string, Cell> = {};
  readonly #cells: Cell[] = [];
  /** Whether the runner is known to have this key and window's expiry timer. */
  hasExpiryTimer = false;

  constructor(
    private readonly layouts: readonly CellLayout[],
    public store: EntryStore | undefined,
    isKnownEmpty: boolean,
  ) {
    for (const { name, create } of layouts) {
      const cell = create(new EntryLog(this, name, isKnownEmpty));
      this.#cells.push(cell);
      this.byName[name] = cell;
    }
  }

  /** Loads the cells that are read synchronously. */
  preload(): Promise<unknown> | undefined {
    let loads: Promise<unknown>[] | undefined;
    for (let index = 0; index < this.#cells.length; index++) {
      const load = this.layouts[index]?.isPreloaded ? this.#cells[index]?.log.load() : undefined;
      if (load) loads = loads ? [...loads, load] : [load];
    }
    return loads && (loads.length === 1 ? loads[0] : Promise.all(loads));
  }

  /** Starts to load the cells that are read synchronously, and those in `others`. A failure shows on need. */
  readAhead(others: Iterable<string> = []): void {
    for (const { name, isPreloaded } of this.layouts) if (isPreloaded) void this.byName[name]?.log.load();
    for (const name of others) void this.byName[name]?.log.load();
  }

  /** The way back to the state as it is now. */
  mark(): Undo {
    this.settle();
    const undos = this.#cells.map(({ log }) => log.mark());
    return () => {
      for (const undo of undos) undo();
      for (const cell of this.#cells) cell.forget?.();
    };
  }

  settle(): void {
    for (const cell of this.#cells) cell.settle?.();
  }

  flush(): void {
    this.settle();
    for (const { log } of this.#cells) log.flush();
  }

  /** An estimate of the memory that it holds. */
  weight(): number {
    return this.#cells.reduce((sum, { log }) => sum + CELL_BYTES + 2 * log.bytes + ENTRY_BYTES * log.entries.length, 0);
  }
}
