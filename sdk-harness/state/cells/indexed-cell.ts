import type { EntryLog } from "../entry-log.js";
import type { Entry } from "../stored-entries.js";
import type { Cell } from "./cell.js";

/** A log is rewritten once it is this much longer than twice what it describes, so rewriting costs O(1) a write. */
const SLACK_ENTRIES = 16;

/** What a log of changes comes to. */
export interface Index {
  /** How many entries describe it. */
  readonly size: number;
  apply(entry: Entry): void;
  toEntries(): Entry[];
}

/** A collection that is stored as a log of its changes, so that a write reads nothing and sends only itself. */
export abstract class IndexedCell<I extends Index> implements Cell {
  #index: I | undefined;
  #writes = 0;

  constructor(readonly log: EntryLog) {}

  protected abstract emptyIndex(): I;

  clear(): void {
    this.log.replace([]);
    this.forget();
  }

  forget(): void {
    this.#index = undefined;
    this.#writes++;
  }

  settle(): void {
    if (this.#index) this.#compact(this.#index);
  }

  /** The index, for a log that is complete. */
  protected index(): I {
    this.#index ??= this.#replay(this.log.entries);
    return this.#index;
  }

  protected write(entry: Entry): void {
    const index = this.log.isComplete ? this.index() : undefined;
    this.log.append(entry);
    this.#writes++;
    index?.apply(entry);
    if (index) this.#compact(index);
  }

  /** Answers from the collection as it stands now, even if it is written to before it has loaded. */
  protected async read<Result>(query: (index: I) => Result): Promise<Result> {
    if (this.log.isComplete) return query(this.index());
    const writes = this.#writes;
    const entries = await this.log.snapshot();
    return query(writes === this.#writes && this.log.isComplete ? this.index() : this.#replay(entries));
  }

  #compact(index: I): void {
    const { length } = this.log.entries;
    if (length > (index.size === 0 ? 0 : 2 * index.size + SLACK_ENTRIES)) this.log.replace(index.toEntries());
  }

  #replay(entries: readonly Entry[]): I {
    const index = this.emptyIndex();
    for (const entry of entries) index.apply(entry);
    return index;
  }
}
