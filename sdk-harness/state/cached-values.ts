import type { StoredValues } from "../../sdk/steps/side-input-view.js";
import type { PagedValues } from "./paged-values.js";
import type { StateCache } from "./state-cache.js";

// Rough costs of decoded values in memory, against their encoded form.
const BYTES_PER_ENCODED_BYTE = 3;
const BYTES_PER_VALUE = 24;

/** Where a complete read is kept, and the reads of the same bundle that are under way. */
export interface ValuesCache {
  readonly cache: StateCache;
  readonly loading: Map<string, Promise<readonly unknown[]>>;
}

/** Read-only values that a runner holds. Only a complete read is cached, so no continuation token outlives a bundle. */
export class CachedValues<T> implements StoredValues<T> {
  /** Flink, Spark and Prism send everything in one page, which is worth keeping even if the cache cannot take it. */
  #onlyPage: readonly T[] | undefined;

  constructor(
    private readonly open: () => PagedValues<T>,
    private readonly store: ValuesCache,
    private readonly cacheKey: string,
  ) {}

  async toArray(): Promise<T[]> {
    return [...(this.#known() ?? (await this.#loadOnce()))];
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    const known = this.#known();
    for await (const page of known ? [known] : this.#pages()) for (const value of page) yield value;
  }

  #known(): readonly T[] | undefined {
    return this.#onlyPage ?? (this.store.cache.get(this.cacheKey) as T[] | undefined);
  }

  #loadOnce(): Promise<readonly T[]> {
    const { loading } = this.store;
    const loaded = loading.get(this.cacheKey) ?? this.#load().finally(() => loading.delete(this.cacheKey));
    loading.set(this.cacheKey, loaded);
    return loaded as Promise<readonly T[]>;
  }

  async #load(): Promise<T[]> {
    const pages: (readonly T[])[] = [];
    for await (const page of this.#pages()) pages.push(page);
    return pages.flat();
  }

  async *#pages(): AsyncGenerator<readonly T[]> {
    const { cache } = this.store;
    const reader = this.open();
    const kept: T[][] = [];
    let weight = 0;
    for (let isFirst = true; ; isFirst = false) {
      const { values, bytes, isLast } = await reader.next();
      weight += bytes * BYTES_PER_ENCODED_BYTE + values.length * BYTES_PER_VALUE;
      if (weight <= cache.capacity) kept.push(values);
      else kept.length = 0;
      if (isLast && isFirst) this.#onlyPage = values;
      if (isLast) cache.put(this.cacheKey, isFirst ? values : kept.flat(), weight);
      yield values;
      if (isLast) return;
    }
  }
}
