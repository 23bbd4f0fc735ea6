import { CODER_URNS } from "../../proto/urns.js";
import type { ByteReader } from "./byte-reader.js";
import type { Coder } from "./coder.js";
import { corruptBytes, wrongValue } from "./coding-error.js";

/** In place of a count: blocks follow. In place of a block's count: a state token follows. */
const UNKNOWN = -1;
/** Every item takes a byte or more, but for the global window, of which a list holds one. */
const MAX_EMPTY_ITEMS = 16;

/** Beam's iterable coder, for arrays. It reads both of Beam's forms, and writes the counted one, which all runners read. */
export function iterableCoder<T>(item: Coder<T>): Coder<T[]> {
  return {
    urn: CODER_URNS.iterable,
    components: [item],
    encode(values, writer) {
      if (!Array.isArray(values)) throw wrongValue("The iterable coder", "an array", values);
      writer.writeInt32(values.length);
      for (let i = 0; i < values.length; i++) item.encode(values[i] as T, writer);
    },
    decode: (reader) => readItems(reader, item),
  };
}

/** The start of an iterable that was too long to send. The runner keeps the rest as state, under `token`. */
export class ContinuedIterable<T> {
  constructor(
    readonly first: readonly T[],
    readonly token: Uint8Array,
  ) {}
}

/** Beam's state-backed iterable coder. An iterable that came whole is an array. */
export function stateBackedIterableCoder<T>(item: Coder<T>): Coder<T[] | ContinuedIterable<T>> {
  const whole = iterableCoder(item);
  return {
    urn: CODER_URNS.stateBackedIterable,
    components: [item],
    encode(values, writer) {
      if (!(values instanceof ContinuedIterable)) return whole.encode(values, writer);
      writer.writeInt32(UNKNOWN);
      if (values.first.length > 0) writer.writeVarint(values.first.length);
      for (const value of values.first) item.encode(value, writer);
      writer.writeVarint(UNKNOWN);
      writer.writeBytes(values.token);
    },
    decode(reader) {
      const values: T[] = [];
      const continues = readBlocks(reader, item, values);
      return continues ? new ContinuedIterable(values, reader.readBytes()) : values;
    },
  };
}

/** Reads an iterable in either of Beam's forms. */
export function readItems<T>(reader: ByteReader, item: Pick<Coder<T>, "decode">): T[] {
  const values: T[] = [];
  if (readBlocks(reader, item, values)) throw tokenNotAllowed();
  return values;
}

/** Moves past an iterable in either of Beam's forms. */
export function skipItems(reader: ByteReader, skipItem: (reader: ByteReader) => void): void {
  if (readBlocks(reader, { decode: skipItem }, undefined)) throw tokenNotAllowed();
}

/** Refuses a count of items that the bytes left cannot hold, before anything is allocated for them. */
export function checkCount(count: number, reader: ByteReader): number {
  if (count >= 0 && count <= reader.remaining + MAX_EMPTY_ITEMS) return count;
  throw corruptBytes(`a list claims ${count} items, with ${reader.remaining} bytes left`);
}

/** Returns whether a state token follows. */
function readBlocks<T>(reader: ByteReader, item: Pick<Coder<T>, "decode">, values: T[] | undefined): boolean {
  const total = reader.readInt32();
  const inBlocks = total === UNKNOWN;
  let allowed = reader.remaining + MAX_EMPTY_ITEMS;
  for (let count = inBlocks ? reader.readVarint() : total; count !== 0; count = inBlocks ? reader.readVarint() : 0) {
    if (count === UNKNOWN) return true;
    allowed -= checkCount(count, reader);
    if (allowed < 0) throw corruptBytes("the blocks of a list claim more items than it has bytes");
    for (let left = count; left > 0; left--) {
      const value = item.decode(reader);
      values?.push(value);
    }
  }
  return false;
}

function tokenNotAllowed(): Error {
  return corruptBytes("a list goes on in the runner's state, which its coder does not allow");
}
