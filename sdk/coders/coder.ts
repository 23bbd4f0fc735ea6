import type { ByteReader } from "./byte-reader.js";
import type { ByteWriter } from "./byte-writer.js";

/** Turns values into the bytes that a runner stores, shuffles and compares, and back. */
export interface Coder<T> {
  /** The URN that names this encoding in a pipeline. */
  readonly urn: string;
  /** What completes the URN, such as a row's schema. */
  readonly payload?: Uint8Array;
  /** The coders that this one is made of, such as a pair's key and value. */
  readonly components: readonly Coder<unknown>[];
  /** Writes a value so that its end can be found in a stream: Beam's nested context. */
  encode(value: T, writer: ByteWriter): void;
  /** Reads one value that `encode` wrote. */
  decode(reader: ByteReader): T;
  /** Writes a value whose end is known from outside. Absent where the two forms are the same. */
  encodeUnnested?(value: T, writer: ByteWriter): void;
  /** Reads what `encodeUnnested` wrote, which takes up all that is left of `reader`. */
  decodeUnnested?(reader: ByteReader): T;
}
