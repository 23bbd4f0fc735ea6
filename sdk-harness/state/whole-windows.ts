import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import type { SideInputSource, StoredValues } from "../../sdk/steps/side-input-view.js";

/** Enough for the windows that a stream works on at one time. */
const MAX_KEPT_WINDOWS = 16;

interface Contents {
  readonly elements: readonly unknown[];
  byKey?: Map<string, { readonly key: unknown; readonly values: unknown[] }>;
}

/** Serves a side input of which a runner can only give a whole window, so that a lookup by key uses an index in memory. */
export class WholeWindows {
  readonly #elementCoder: Coder<unknown>;
  readonly #keyWriter = new ByteWriter();
  readonly #kept = new Map<string, Contents>();

  /** `firesOnce` says that a window never changes once it has elements, so that later bundles need not read it again. */
  constructor(
    elementCoder: Coder<unknown>,
    private readonly firesOnce: boolean,
  ) {
    this.#elementCoder = elementCoder;
  }

  /** One window, for one bundle. `stored` is what the runner holds. */
  open(windowKey: string, stored: StoredValues<unknown>): SideInputSource {
    let loading: Promise<Contents> | undefined;
    const select = (choose: (contents: Contents) => readonly unknown[]): StoredValues<unknown> => {
      const read = async (): Promise<readonly unknown[]> => {
        loading ??= this.#load(windowKey, stored);
        return choose(await loading);
      };
      return {
        toArray: async () => [...(await read())],
        async *[Symbol.asyncIterator]() {
          for (const value of await read()) yield value;
        },
      };
    };
    return {
      values: () => select(({ elements }) => elements),
      keys: () => select((contents) => Array.from(this.#index(contents).values(), ({ key }) => key)),
      valuesOf: (key) => {
        const bytes = this.#bytesOf(key);
        return select((contents) => this.#index(contents).get(bytes)?.values ?? []);
      },
    };
  }

  async #load(windowKey: string, stored: StoredValues<unknown>): Promise<Contents> {
    const contents = this.#kept.get(windowKey) ?? { elements: await stored.toArray() };
    if (this.firesOnce && contents.elements.length > 0) this.#kept.set(windowKey, contents);
    const [oldest = ""] = this.#kept.keys();
    if (this.#kept.size > MAX_KEPT_WINDOWS) this.#kept.delete(oldest);
    return contents;
  }

  #index(contents: Contents): NonNullable<Contents["byKey"]> {
    if (contents.byKey) return contents.byKey;
    contents.byKey = new Map();
    for (const [key, value] of contents.elements as [unknown, unknown][]) {
      const bytes = this.#bytesOf(key);
      const entry = contents.byKey.get(bytes);
      if (entry) entry.values.push(value);
      else contents.byKey.set(bytes, { key, values: [value] });
    }
    return contents.byKey;
  }

  #bytesOf(key: unknown): string {
    this.#keyWriter.reset();
    this.#elementCoder.components[0]?.encode(key, this.#keyWriter);
    return this.#keyWriter.toKey();
  }
}
