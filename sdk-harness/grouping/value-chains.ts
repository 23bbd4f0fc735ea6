import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";

/** A block ends after the value that takes it past this. Runners size their buffers for small records. */
const BLOCK_BYTES = 64 * 1024;
/** Each value has two numbers in front: where the one before it in its chain is, and its own length. */
const LINK_BYTES = 8;
/** Up to this length a loop beats a call into Node. */
const SHORT_VALUE_BYTES = 256;

/** The chain that has no value yet. */
export const EMPTY_CHAIN = -1;

/**
 * Many lists of encoded values in one buffer, which costs the garbage collector nothing. A chain is known by the place
 * of its last value. Its links lead backwards, so that appending touches no old memory.
 */
export class ValueChains {
  #values = new ByteWriter();
  #block = new ByteWriter();

  constructor(private readonly coder: Pick<Coder<unknown>, "encode">) {}

  get bytes(): number {
    return this.#values.length;
  }

  /** Encodes a value at once, and returns the longer chain. */
  append(chain: number, value: unknown): number {
    const values = this.#values;
    const place = values.length;
    values.reserve(LINK_BYTES);
    values.length += LINK_BYTES;
    this.coder.encode(value, values);
    const { numbers } = values;
    numbers.setInt32(place, chain, true);
    numbers.setUint32(place + 4, values.length - place - LINK_BYTES, true);
    return place;
  }

  /** The values in order, each block as Beam's iterable coder would write it. A block is valid until the next. */
  *blocks(chain: number, maxValues: number): Generator<Uint8Array> {
    const block = this.#block;
    // Short values are copied in whole words, which may reach past the last one.
    this.#values.reserve(3);
    const { numbers } = this.#values;
    const places: number[] = [];
    for (let place = chain; place !== EMPTY_CHAIN; place = numbers.getInt32(place, true)) places.push(place);
    while (places.length > 0) {
      let count = 0;
      block.reset();
      block.writeInt32(0);
      for (; places.length > 0 && block.length < BLOCK_BYTES && count < maxValues; count++) {
        const place = places.pop() as number;
        this.#copy(place + LINK_BYTES, numbers.getUint32(place + 4, true));
      }
      block.numbers.setInt32(0, count);
      yield block.view();
    }
  }

  /** Forgets every chain, and keeps the storage for more. */
  reset(): void {
    this.#values.reset();
  }

  /** Forgets every chain, and gives the storage back. */
  release(): void {
    this.#values = new ByteWriter();
    this.#block = new ByteWriter();
  }

  #copy(start: number, length: number): void {
    const block = this.#block;
    if (length > SHORT_VALUE_BYTES) {
      block.writeRaw(this.#values.buffer, start, start + length);
      return;
    }
    block.reserve(length + 3);
    const from = this.#values.numbers;
    const { numbers: to, length: end } = block;
    for (let at = 0; at < length; at += 4) to.setInt32(end + at, from.getInt32(start + at, true), true);
    block.length = end + length;
  }
}
