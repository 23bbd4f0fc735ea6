import { BeamlineError } from "../../sdk/errors.js";
import type { PagedValues } from "./paged-values.js";
import type { Entry } from "./stored-entries.js";

/** Where the entries of one key and window are stored. Each `state` is a name that the step declared. */
export interface EntryStore {
  read(state: string): Pick<PagedValues<Entry>, "next">;
  clear(state: string): void;
  append(state: string, entries: readonly Entry[]): void;
  /** Tells of a read that a step now has to wait for. */
  missed(state: string): void;
  /** Tells of bytes that are held until the next flush. */
  grew(bytes: number): void;
}

/** The owner of some logs. It has a store only while a bundle is working on its key and window. */
export interface LogOwner {
  readonly store: EntryStore | undefined;
}

/** Puts a log back as it was. */
export type Undo = () => void;

/** The worker's knowledge of one bag in the runner, with the changes that have not been sent. */
export class EntryLog {
  /** All the entries if the log is complete, and otherwise only those that follow what the runner has. */
  #entries: Entry[] = [];
  #isComplete: boolean;
  /** How many of `#entries` the runner has. */
  #sent = 0;
  #mustClear = false;
  #bytes = 0;
  #fetching: Promise<readonly Entry[]> | undefined;

  constructor(
    private readonly owner: LogOwner,
    readonly name: string,
    isKnownEmpty: boolean,
  ) {
    this.#isComplete = isKnownEmpty;
  }

  get isComplete(): boolean {
    return this.#isComplete;
  }

  get entries(): readonly Entry[] {
    return this.#entries;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** The store, or an error for a handle that has outlived its call. */
  get store(): EntryStore {
    const { store } = this.owner;
    if (store) return store;
    throw new BeamlineError(
      "invalid-pipeline",
      `The state "${this.name}" was used after the call that it was given to had ended. Is an await missing?`,
    );
  }

  append(entry: Entry): void {
    this.store.grew(entry.length);
    this.#entries.push(entry);
    this.#bytes += entry.length;
  }

  /** Makes `entries`, which it keeps, the whole content. */
  replace(entries: Entry[]): void {
    const bytes = bytesOf(entries);
    this.store.grew(bytes);
    this.#mustClear ||= !this.#isComplete || this.#sent > 0;
    this.#become(entries, 0, bytes);
  }

  /** Starts to read ahead of need. The log is complete once the promise, if any, is fulfilled. */
  load(): Promise<unknown> | undefined {
    return this.#isComplete ? undefined : this.#fetch();
  }

  /** All the entries as they stand now, whatever is written before they arrive. */
  async snapshot(): Promise<readonly Entry[]> {
    const { store } = this;
    const known = this.#entries.slice();
    if (this.#isComplete) return known;
    if (!this.#fetching) store.missed(this.name);
    return (await this.#fetch()).concat(known);
  }

  /** Like {@link snapshot}, holding one page at a time. */
  async *pages(): AsyncGenerator<readonly Entry[]> {
    if (this.#isComplete || this.#fetching) return yield await this.snapshot();
    const { store } = this;
    const unsent = this.#entries.slice();
    const reader = store.read(this.name);
    let page = await reader.next();
    if (page.isLast && this.owner.store === store) this.#install(page.values);
    for (; !page.isLast; page = await reader.next()) yield page.values;
    yield page.values.concat(unsent);
  }

  /** Sends the changes, merged into at most one clear and the appends. */
  flush(): void {
    if (this.#mustClear) this.store.clear(this.name);
    if (this.#sent < this.#entries.length) this.store.append(this.name, this.#entries.slice(this.#sent));
    this.#mustClear = false;
    // An answer that is still to come describes the bag before these changes.
    this.#fetching = undefined;
    if (!this.#isComplete) {
      this.#entries = [];
      this.#bytes = 0;
    }
    this.#sent = this.#entries.length;
  }

  /** Valid until the next flush. */
  mark(): Undo {
    const [entries, sent, bytes] = [this.#entries, this.#sent, this.#bytes];
    const [length, isComplete, mustClear] = [entries.length, this.#isComplete, this.#mustClear];
    return () => {
      entries.length = length;
      this.#become(entries, sent, bytes);
      this.#isComplete = isComplete;
      this.#mustClear = mustClear;
    };
  }

  #fetch(): Promise<readonly Entry[]> {
    if (this.#fetching) return this.#fetching;
    const fetching = readAll(this.store.read(this.name));
    const finish = (stored?: readonly Entry[]): void => {
      if (this.#fetching !== fetching) return;
      this.#fetching = undefined;
      if (stored) this.#install(stored);
    };
    // Whoever needs the entries sees a failure; one that was only read ahead is tried again on need.
    fetching.then(finish, () => finish());
    this.#fetching = fetching;
    return fetching;
  }

  #install(stored: readonly Entry[]): void {
    if (!this.#isComplete) this.#become(stored.concat(this.#entries), stored.length, this.#bytes + bytesOf(stored));
  }

  #become(entries: Entry[], sent: number, bytes: number): void {
    this.#entries = entries;
    this.#isComplete = true;
    this.#sent = sent;
    this.#bytes = bytes;
  }
}

async function readAll(reader: Pick<PagedValues<Entry>, "next">): Promise<readonly Entry[]> {
  let page = await reader.next();
  const entries = page.values;
  while (!page.isLast) {
    page = await reader.next();
    for (const entry of page.values) entries.push(entry);
  }
  return entries;
}

function bytesOf(entries: readonly Entry[]): number {
  let bytes = 0;
  for (const entry of entries) bytes += entry.length;
  return bytes;
}
