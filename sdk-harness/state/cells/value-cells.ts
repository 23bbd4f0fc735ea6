import type { CombineFn } from "../../../sdk/combine/combine-fn.js";
import type { CombiningState, ValueState } from "../../../sdk/state/handles.js";
import type { EntryLog } from "../entry-log.js";
import type { StateCodec } from "../state-codec.js";
import { bodyOf, operationOf, valueEntry } from "../stored-entries.js";
import type { Cell } from "./cell.js";

// A small value is appended behind a few older ones, which saves the request that would clear them.
const SMALL_LOG_BYTES = 64;
const MAX_ENTRIES = 4;

/** A value whose log is loaded before each call. It is decoded once, and encoded once, for many calls. */
export class ValueCell<T> implements Cell, ValueState<T> {
  #value: T | undefined;
  #status: "unread" | "read" | "changed" = "unread";

  constructor(
    readonly log: EntryLog,
    private readonly codec: StateCodec<T>,
  ) {}

  get(): T | undefined {
    if (this.#status !== "unread") return this.#value;
    const entry = this.log.entries.at(-1);
    if (entry !== undefined) operationOf(entry, "v", this.log.name);
    this.#value = entry === undefined ? undefined : this.codec.decode(bodyOf(entry));
    this.#status = "read";
    return this.#value;
  }

  set(value: T): void {
    this.log.store.grew(0);
    this.#value = this.codec.accept(value);
    this.#status = "changed";
  }

  clear(): void {
    this.log.replace([]);
    this.forget();
  }

  /** Whether there is a value, which may itself be undefined. */
  get isSet(): boolean {
    return this.#status === "changed" || this.log.entries.length > 0;
  }

  settle(): void {
    if (this.#status === "changed") this.#store(valueEntry(this.codec.encodeAccepted(this.#value as T)));
    // The step may still hold the object, and change it.
    this.forget();
  }

  forget(): void {
    this.#value = undefined;
    this.#status = "unread";
  }

  #store(entry: string): void {
    const { log } = this;
    if (entry === log.entries.at(-1)) return;
    if (log.bytes + entry.length <= SMALL_LOG_BYTES && log.entries.length < MAX_ENTRIES) log.append(entry);
    else log.replace([entry]);
  }
}

/** An accumulator, stored as a value is. */
export class CombiningCell<Input, Accumulator, Output> implements Cell, CombiningState<Input, Output> {
  readonly #accumulator: ValueCell<Accumulator>;

  constructor(
    readonly log: EntryLog,
    codec: StateCodec<Accumulator>,
    private readonly fn: CombineFn<Input, Accumulator, Output>,
  ) {
    this.#accumulator = new ValueCell(log, codec);
  }

  get(): Output {
    return this.fn.extract(this.#current());
  }

  add(value: Input): void {
    this.#accumulator.set(this.fn.add(this.#current(), value));
  }

  clear(): void {
    this.#accumulator.clear();
  }

  settle(): void {
    this.#accumulator.settle();
  }

  forget(): void {
    this.#accumulator.forget();
  }

  #current(): Accumulator {
    return this.#accumulator.isSet ? (this.#accumulator.get() as Accumulator) : this.fn.create();
  }
}
