import type { ByteReader } from "./byte-reader.js";
import type { ByteWriter } from "./byte-writer.js";

declare const CODED: unique symbol;

/**
 * Turns values into the bytes that a runner stores, shuffles and compares, and back. Take one from `coders`, or make
 * your own with `coders.custom`.
 */
export interface Coder<T> {
  /** For the compiler alone: it carries the type of the values. */
  readonly [CODED]?: T;
  /** The URN that names this encoding in a pipeline. */
  readonly urn: string;
  /** @internal What completes the URN, such as a row's schema. */
  readonly payload?: Uint8Array;
  /** @internal The coders that this one is made of, such as a pair's key and value. */
  readonly components: readonly Coder<unknown>[];
  /** @internal Writes a value so that its end can be found in a stream: Beam's nested context. */
  encode(value: T, writer: ByteWriter): void;
  /** @internal Reads one value that `encode` wrote. */
  decode(reader: ByteReader): T;
  /** @internal Writes a value whose end is known from outside. Absent where the two forms are the same. */
  encodeUnnested?(value: T, writer: ByteWriter): void;
  /** @internal Reads what `encodeUnnested` wrote, which takes up all that is left of `reader`. */
  decodeUnnested?(reader: ByteReader): T;
}
