import type { MapState, MultimapState, SetState } from "../../../sdk/state/handles.js";
import type { EntryLog } from "../entry-log.js";
import type { StateCodec } from "../state-codec.js";
import {
  type ByteString,
  bodyOf,
  deleteEntry,
  type Entry,
  operationOf,
  partsOfPut,
  putEntry,
} from "../stored-entries.js";
import { type Index, IndexedCell } from "./indexed-cell.js";

class MapIndex implements Index {
  readonly values = new Map<ByteString, ByteString>();

  constructor(private readonly state: string) {}

  get size(): number {
    return this.values.size;
  }

  apply(entry: Entry): void {
    if (operationOf(entry, "pd", this.state) === "p") this.values.set(...partsOfPut(entry));
    else this.values.delete(bodyOf(entry));
  }

  toEntries(): Entry[] {
    return Array.from(this.values, ([key, value]) => putEntry(key, value));
  }
}

class MultimapIndex implements Index {
  readonly values = new Map<ByteString, ByteString[]>();
  size = 0;

  constructor(private readonly state: string) {}

  apply(entry: Entry): void {
    if (operationOf(entry, "pd", this.state) === "d") {
      this.size -= this.values.get(bodyOf(entry))?.length ?? 0;
      this.values.delete(bodyOf(entry));
      return;
    }
    const [key, value] = partsOfPut(entry);
    const values = this.values.get(key);
    if (values) values.push(value);
    else this.values.set(key, [value]);
    this.size++;
  }

  toEntries(): Entry[] {
    return [...this.values].flatMap(([key, values]) => values.map((value) => putEntry(key, value)));
  }
}

/** What sets, maps and multimaps share: keys that are found by their bytes. */
abstract class KeyedCell<K, I extends MapIndex | MultimapIndex> extends IndexedCell<I> {
  constructor(
    log: EntryLog,
    protected readonly keyCodec: StateCodec<K>,
  ) {
    super(log);
  }

  has(key: K): Promise<boolean> {
    const bytes = this.keyCodec.encode(key);
    return this.read(({ values }) => values.has(bytes));
  }

  size(): Promise<number> {
    return this.read(({ values }) => values.size);
  }

  keys(): Promise<K[]> {
    return this.read(({ values }) => Array.from(values.keys(), (key) => this.keyCodec.decode(key)));
  }

  delete(key: K): void {
    const bytes = this.keyCodec.encode(key);
    if (!this.log.isComplete || this.index().values.has(bytes)) this.write(deleteEntry(bytes));
  }
}

export class SetCell<T> extends KeyedCell<T, MapIndex> implements SetState<T> {
  toArray(): Promise<T[]> {
    return this.keys();
  }

  add(value: T): void {
    const bytes = this.keyCodec.encode(value);
    if (!this.log.isComplete || !this.index().values.has(bytes)) this.write(putEntry(bytes, ""));
  }

  protected emptyIndex(): MapIndex {
    return new MapIndex(this.log.name);
  }
}

export class MapCell<K, V> extends KeyedCell<K, MapIndex> implements MapState<K, V> {
  constructor(
    log: EntryLog,
    keyCodec: StateCodec<K>,
    private readonly valueCodec: StateCodec<V>,
  ) {
    super(log, keyCodec);
  }

  get(key: K): Promise<V | undefined> {
    const bytes = this.keyCodec.encode(key);
    return this.read(({ values }) => {
      const value = values.get(bytes);
      return value === undefined ? undefined : this.valueCodec.decode(value);
    });
  }

  values(): Promise<V[]> {
    return this.read(({ values }) => Array.from(values.values(), (value) => this.valueCodec.decode(value)));
  }

  entries(): Promise<[K, V][]> {
    return this.read((index) => this.#decodeAll(index));
  }

  set(key: K, value: V): void {
    this.write(putEntry(this.keyCodec.encode(key), this.valueCodec.encode(value)));
  }

  /** For the harness's own state, which it loads before use. */
  loadedEntries(): [K, V][] {
    return this.#decodeAll(this.index());
  }

  loadedHas(key: K): boolean {
    return this.index().values.has(this.keyCodec.encode(key));
  }

  protected emptyIndex(): MapIndex {
    return new MapIndex(this.log.name);
  }

  #decodeAll({ values }: MapIndex): [K, V][] {
    return Array.from(values, ([key, value]) => [this.keyCodec.decode(key), this.valueCodec.decode(value)]);
  }
}

export class MultimapCell<K, V> extends KeyedCell<K, MultimapIndex> implements MultimapState<K, V> {
  constructor(
    log: EntryLog,
    keyCodec: StateCodec<K>,
    private readonly valueCodec: StateCodec<V>,
  ) {
    super(log, keyCodec);
  }

  get(key: K): Promise<V[]> {
    const bytes = this.keyCodec.encode(key);
    return this.read(({ values }) => values.get(bytes)?.map((value) => this.valueCodec.decode(value)) ?? []);
  }

  entries(): Promise<[K, V][]> {
    return this.read(({ values }) =>
      [...values].flatMap(([key, stored]) =>
        stored.map((value): [K, V] => [this.keyCodec.decode(key), this.valueCodec.decode(value)]),
      ),
    );
  }

  add(key: K, value: V): void {
    this.write(putEntry(this.keyCodec.encode(key), this.valueCodec.encode(value)));
  }

  protected emptyIndex(): MultimapIndex {
    return new MultimapIndex(this.log.name);
  }
}
