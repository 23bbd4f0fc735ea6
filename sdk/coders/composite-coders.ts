import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "./coder.js";
import { wrongValue } from "./coding-error.js";
import { readUnnested, writeUnnested } from "./encoding.js";

/** Beam's key-value coder, for `[key, value]` tuples. */
export function kvCoder<K, V>(key: Coder<K>, value: Coder<V>): Coder<[K, V]> {
  return {
    urn: CODER_URNS.kv,
    components: [key, value],
    encode(pair, writer) {
      checkPair(pair);
      key.encode(pair[0], writer);
      value.encode(pair[1], writer);
    },
    decode: (reader) => [key.decode(reader), value.decode(reader)],
    encodeUnnested(pair, writer) {
      checkPair(pair);
      key.encode(pair[0], writer);
      writeUnnested(value, pair[1], writer);
    },
    decodeUnnested: (reader) => [key.decode(reader), readUnnested(value, reader)],
  };
}

/** Beam's nullable coder: a flag, then the value unless it is `null`. */
export function nullableCoder<T>(inner: Coder<T>): Coder<T | null> {
  return {
    urn: CODER_URNS.nullable,
    components: [inner],
    encode(value, writer) {
      writer.writeByte(value === null ? 0 : 1);
      if (value !== null) inner.encode(value, writer);
    },
    decode: (reader) => (reader.readBoolean() ? inner.decode(reader) : null),
    encodeUnnested(value, writer) {
      writer.writeByte(value === null ? 0 : 1);
      if (value !== null) writeUnnested(inner, value, writer);
    },
    decodeUnnested: (reader) => (reader.readBoolean() ? readUnnested(inner, reader) : null),
  };
}

/** Puts a length before the unnested form of `inner`, so that a runner can move values that it cannot read. */
export function lengthPrefixCoder<T>(inner: Coder<T>): Coder<T> {
  const encode = (inner.encodeUnnested ?? inner.encode).bind(inner);
  const decode = (inner.decodeUnnested ?? inner.decode).bind(inner);
  return {
    urn: CODER_URNS.lengthPrefix,
    components: [inner],
    encode(value, writer) {
      const start = writer.beginLength();
      encode(value, writer);
      writer.endLength(start);
    },
    decode(reader) {
      const outerEnd = reader.beginLength();
      const value = decode(reader);
      reader.endLength(outerEnd);
      return value;
    },
  };
}

/** The coder inside any length prefixes, which runners add as they please. */
export function withoutLengthPrefix<T>(coder: Coder<T>): Coder<T> {
  return coder.urn === CODER_URNS.lengthPrefix ? withoutLengthPrefix(coder.components[0] as Coder<T>) : coder;
}

/** A key that a runner has spread over several workers. */
export interface ShardedKey<K> {
  readonly shardId: Uint8Array;
  readonly key: K;
}

/** Beam's sharded key coder. */
export function shardedKeyCoder<K>(key: Coder<K>): Coder<ShardedKey<K>> {
  return {
    urn: CODER_URNS.shardedKey,
    components: [key],
    encode(value, writer) {
      writer.writeBytes(value.shardId);
      key.encode(value.key, writer);
    },
    decode: (reader) => ({ shardId: reader.readBytes(), key: key.decode(reader) }),
  };
}

/** Refuses what the key-value coder would. */
export function checkPair(pair: unknown): asserts pair is [unknown, unknown] {
  if (!Array.isArray(pair) || pair.length !== 2) throw wrongValue("The key-value coder", "a [key, value] pair", pair);
}
