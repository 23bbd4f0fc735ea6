import { showValue } from "../../../sdk/coders/coding-error.js";
import { BeamlineError } from "../../../sdk/errors.js";
import type { OrderedListState } from "../../../sdk/state/handles.js";
import type { EntryLog } from "../entry-log.js";
import type { StateCodec } from "../state-codec.js";
import { type Entry, operationOf, rangeEntry, timedEntry, timeOf, valueOfTimed } from "../stored-entries.js";
import { type Index, IndexedCell } from "./indexed-cell.js";

/** Up to this many unplaced items are inserted one by one; more are cheaper to sort in. */
const FEW_ITEMS = 32;

interface Item {
  readonly time: number;
  readonly entry: Entry;
}

class OrderedIndex implements Index {
  #sorted: Item[] = [];
  /** Items before this one are deleted. Lists are mostly consumed from the front, and this spares moving the rest. */
  #head = 0;
  #unplaced: Item[] = [];

  constructor(private readonly state: string) {}

  get size(): number {
    return this.#sorted.length - this.#head + this.#unplaced.length;
  }

  apply(entry: Entry): void {
    if (operationOf(entry, "tr", this.state) === "t") this.#unplaced.push({ time: timeOf(entry), entry });
    else this.#delete(timeOf(entry), timeOf(entry, 1));
  }

  toEntries(): Entry[] {
    return this.range(Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY).map(({ entry }) => entry);
  }

  first(): Item | undefined {
    this.#place();
    return this.#sorted[this.#head];
  }

  range(from: number, to: number): Item[] {
    this.#place();
    return this.#sorted.slice(
      this.#search((time) => time >= from),
      this.#search((time) => time >= to),
    );
  }

  #delete(from: number, to: number): void {
    this.#place();
    const start = this.#search((time) => time >= from);
    const end = this.#search((time) => time >= to);
    if (start > this.#head) this.#sorted.splice(start, end - start);
    else this.#head = end;
    if (this.#head * 2 > this.#sorted.length) this.#rebuild([]);
  }

  #place(): void {
    if (this.#unplaced.length === 0) return;
    const items = this.#unplaced;
    this.#unplaced = [];
    if (items.length > FEW_ITEMS) this.#rebuild(items);
    else for (const item of items) this.#insert(item);
  }

  #insert(item: Item): void {
    const position = this.#search((time) => time > item.time);
    this.#sorted.splice(position, 0, item);
  }

  #rebuild(added: readonly Item[]): void {
    this.#sorted = this.#sorted.slice(this.#head).concat(added);
    this.#head = 0;
    if (added.length > 0) this.#sorted.sort((a, b) => a.time - b.time);
  }

  /** The position of the first item whose time `isPast`. */
  #search(isPast: (time: number) => boolean): number {
    let low = this.#head;
    let high = this.#sorted.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (isPast((this.#sorted[middle] as Item).time)) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

export class OrderedListCell<T> extends IndexedCell<OrderedIndex> implements OrderedListState<T> {
  constructor(
    log: EntryLog,
    private readonly codec: StateCodec<T>,
  ) {
    super(log);
  }

  range(from: number, to: number): Promise<[number, T][]> {
    this.#checkBounds(from, to);
    return this.read((index) => index.range(from, to).map((item) => this.#decode(item)));
  }

  toArray(): Promise<[number, T][]> {
    return this.range(Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY);
  }

  first(): Promise<[number, T] | undefined> {
    return this.read((index) => {
      const item = index.first();
      return item && this.#decode(item);
    });
  }

  isEmpty(): Promise<boolean> {
    return this.read(({ size }) => size === 0);
  }

  add(timestamp: number, value: T): void {
    if (!Number.isFinite(timestamp)) throw this.#notATime(timestamp);
    this.write(timedEntry(timestamp, this.codec.encode(value)));
  }

  deleteRange(from: number, to: number): void {
    this.#checkBounds(from, to);
    if (from < to) this.write(rangeEntry(from, to));
  }

  /** For the harness's own state, which it loads before use. */
  loadedFirstTime(): number | undefined {
    return this.index().first()?.time;
  }

  /** Removes and returns the values at `time`, from a list that is loaded. */
  takeLoaded(time: number): T[] {
    // One millisecond on is the same number for the sentinel times.
    const end = time + Math.max(1, Math.abs(time) * Number.EPSILON);
    const items = this.index().range(time, end);
    this.deleteRange(time, end);
    return items.map((item) => this.#decode(item)[1]);
  }

  protected emptyIndex(): OrderedIndex {
    return new OrderedIndex(this.log.name);
  }

  #decode({ time, entry }: Item): [number, T] {
    return [time, this.codec.decode(valueOfTimed(entry))];
  }

  #checkBounds(...bounds: readonly unknown[]): void {
    for (const bound of bounds) if (typeof bound !== "number" || Number.isNaN(bound)) throw this.#notATime(bound);
  }

  #notATime(value: unknown): BeamlineError {
    const problem = `The state "${this.log.name}" is ordered by a number of milliseconds; got ${showValue(value)}.`;
    return new BeamlineError("invalid-pipeline", problem);
  }
}
