import { requireWellFormed } from "../../coders/utf8.js";
import type { MaybePromise } from "../../steps/context.js";

/** Turns the records of one file into bytes. */
export interface Encoder<T> {
  /** Takes a record, and says whether enough has gathered that `take` should be called. */
  add(record: T): boolean;
  /** The bytes that have gathered since the last call. `last` asks for whatever ends the file too. */
  take(last: boolean): MaybePromise<Uint8Array>;
}

/** A kind of file that can be written. */
export interface WriteFormat<T> {
  /** What its names end in by default. */
  readonly suffix: string;
  /** Loads what the format needs, and returns the function that starts a file. */
  load(): MaybePromise<() => Encoder<T>>;
}

const CHUNK_CHARACTERS = 128 * 1024;

/** An encoder for UTF-8 text that starts with `opening`. `print` includes the record's terminator. */
export function textEncoder<T>(opening: string, print: (record: T) => string): Encoder<T> {
  let text = opening;
  return {
    add(record) {
      text += print(record);
      return text.length >= CHUNK_CHARACTERS;
    },
    take() {
      const bytes = Buffer.from(requireWellFormed(text));
      text = "";
      return bytes;
    },
  };
}
