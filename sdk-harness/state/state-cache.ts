/** Evicting below the limit, and not just to it, makes one scan of the oldest entries serve many insertions. */
const LOW_WATER = 0.9;
/** The map's own entry, the record around the value and the key's header. */
const ENTRY_BYTES = 120;

interface Entry {
  /** Undefined while it is taken. */
  value: unknown;
  bytes: number;
  /** Whether it has been used since it joined the end of the queue. */
  isUsed: boolean;
}

/**
 * Keeps values within a budget of bytes. The oldest go first, but one that has been used since is sent to the back
 * instead. That comes close to dropping the least recently used, and a use need not change the map.
 */
export class StateCache {
  readonly #entries = new Map<string, Entry>();
  #bytes = 0;

  constructor(readonly capacity: number) {}

  /** For a value that nobody changes. */
  get(key: string): unknown {
    const entry = this.#entries.get(key);
    if (entry) entry.isUsed = true;
    return entry?.value;
  }

  /** Removes a value that the caller is going to change, so that its changes are seen only if it is put back. */
  take(key: string): unknown {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    const { value } = entry;
    this.#fill(entry, undefined, key.length + ENTRY_BYTES);
    return value;
  }

  /** `valueBytes` estimates the memory that `value` holds. */
  put(key: string, value: unknown, valueBytes: number): void {
    const bytes = valueBytes + key.length + ENTRY_BYTES;
    if (bytes > this.capacity) {
      this.take(key);
      return;
    }
    const known = this.#entries.get(key);
    const entry = known ?? { value, bytes: 0, isUsed: false };
    if (known) known.isUsed = true;
    else this.#entries.set(key, entry);
    this.#fill(entry, value, bytes);
    if (this.#bytes > this.capacity) this.#evictAllBut(entry);
  }

  close(): void {
    this.#entries.clear();
    this.#bytes = 0;
  }

  #fill(entry: Entry, value: unknown, bytes: number): void {
    this.#bytes += bytes - entry.bytes;
    entry.value = value;
    entry.bytes = bytes;
  }

  #evictAllBut(kept: Entry): void {
    // An entry that is set again is met again, this time unused.
    for (const [key, entry] of this.#entries) {
      if (this.#bytes <= this.capacity * LOW_WATER) return;
      if (entry === kept) continue;
      this.#entries.delete(key);
      if (entry.isUsed && entry.value !== undefined) this.#entries.set(key, entry);
      else this.#bytes -= entry.bytes;
      entry.isUsed = false;
    }
  }
}
