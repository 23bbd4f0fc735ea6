import type { BagState } from "../../../sdk/state/handles.js";
import type { EntryLog } from "../entry-log.js";
import type { StateCodec } from "../state-codec.js";
import { bodyOf, type Entry, operationOf, valueEntry } from "../stored-entries.js";
import type { Cell } from "./cell.js";

/** A bag is its log: an entry for each value. */
export class BagCell<T> implements Cell, BagState<T> {
  constructor(
    readonly log: EntryLog,
    private readonly codec: StateCodec<T>,
  ) {}

  add(value: T): void {
    this.log.append(valueEntry(this.codec.encode(value)));
  }

  clear(): void {
    this.log.replace([]);
  }

  async isEmpty(): Promise<boolean> {
    const { log } = this;
    if (log.entries.length > 0 || log.isComplete) return log.entries.length === 0;
    for await (const page of log.pages()) if (page.length > 0) return false;
    return true;
  }

  async toArray(): Promise<T[]> {
    return (await this.log.snapshot()).map((entry) => this.#decode(entry));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    for await (const page of this.log.pages()) for (const entry of page) yield this.#decode(entry);
  }

  #decode(entry: Entry): T {
    operationOf(entry, "v", this.log.name);
    return this.codec.decode(bodyOf(entry));
  }
}
