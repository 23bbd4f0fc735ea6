/** Evicting below the limit, and not just to it, makes one scan of the oldest entries serve many insertions. */
const LOW_WATER = 0.9;
/** The map's own entry, the record around the value and the key's header. */
const ENTRY_BYTES = 120;

/** Keeps the most recently used values within a budget of bytes. */
export class StateCache {
  readonly #entries = new Map<string, { readonly value: unknown; readonly bytes: number }>();
  #bytes = 0;

  constructor(readonly capacity: number) {}

  /** For a value that nobody changes. */
  get(key: string): unknown {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    return entry.value;
  }

  /** Removes a value that the caller is going to change, so that its changes are seen only if it is put back. */
  take(key: string): unknown {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    this.#entries.delete(key);
    this.#bytes -= entry.bytes;
    return entry.value;
  }

  /** `valueBytes` estimates the memory that `value` holds. */
  put(key: string, value: unknown, valueBytes: number): void {
    this.take(key);
    const bytes = valueBytes + key.length + ENTRY_BYTES;
    if (bytes > this.capacity) return;
    this.#entries.set(key, { value, bytes });
    this.#bytes += bytes;
    if (this.#bytes <= this.capacity) return;
    for (const oldest of this.#entries.keys()) {
      if (oldest === key || this.#bytes <= this.capacity * LOW_WATER) break;
      this.take(oldest);
    }
  }

  close(): void {
    this.#entries.clear();
    this.#bytes = 0;
  }
}
