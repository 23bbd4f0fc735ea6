import type { StateKey } from "../../proto/messages.js";
import { ByteReader } from "../../sdk/coders/byte-reader.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { corruptBytes } from "../../sdk/coders/coding-error.js";
import type { BundleState } from "./bundle-state.js";

/** The whole values in a page, and how many bytes they took. */
export interface DecodedPage<T> {
  readonly values: T[];
  readonly bytes: number;
  readonly isLast: boolean;
}

/** Reads what a runner holds under a state key, a page at a time. */
export class PagedValues<T> {
  #next: Uint8Array | undefined;
  /** The start of a value that the last page cut short. */
  #carried: Uint8Array | undefined;

  constructor(
    private readonly state: BundleState,
    private readonly key: StateKey,
    private readonly coder: Pick<Coder<T>, "decode">,
  ) {}

  /** Call it until a page `isLast`. */
  async next(): Promise<DecodedPage<T>> {
    const { data, next } = await this.state.page(this.key, this.#next);
    const reader = new ByteReader(this.#carried ? Buffer.concat([this.#carried, data]) : data);
    const values: T[] = [];
    this.#next = next;
    this.#carried = undefined;
    let start = 0;
    try {
      for (; !reader.atEnd; start = reader.position) {
        const value = this.coder.decode(reader);
        if (reader.position === start) throw corruptBytes("its coder read no bytes of the stored values");
        values.push(value);
      }
    } catch (error) {
      // Bytes that are really corrupt fail again on the last page.
      if (!next) throw error;
      this.#carried = reader.bytes.subarray(start);
    }
    return { values, bytes: start, isLast: !next };
  }
}
