import type { core } from "zod";
import type { Coder } from "./coder.js";
import { kvCoder, nullableCoder } from "./composite-coders.js";
import { type CustomCoding, customCoder } from "./custom-coder.js";
import { iterableCoder } from "./iterable-coders.js";
import { requireCoder } from "./require-coder.js";
import { type RowSchema, rowCoderFor } from "./rows/row-coder.js";
import { bigintCoder, boolCoder, bytesCoder, doubleCoder, intCoder, stringCoder } from "./scalar-coders.js";

interface Coders {
  /** Strings, as UTF-8. */
  readonly string: Coder<string>;
  /** Raw bytes. */
  readonly bytes: Coder<Uint8Array>;
  /** 64-bit integers read as numbers. One past 2^53 is an error. */
  readonly int: Coder<number>;
  /** 64-bit integers read as bigints. */
  readonly bigint: Coder<bigint>;
  /** Any number. */
  readonly double: Coder<number>;
  /** `true` or `false`. */
  readonly bool: Coder<boolean>;
  /** `[key, value]` pairs. */
  kv<K, V>(key: Coder<K>, value: Coder<V>): Coder<[K, V]>;
  /** Arrays. */
  iterable<T>(item: Coder<T>): Coder<T[]>;
  /** A value or `null`. */
  nullable<T>(value: Coder<T>): Coder<T | null>;
  /** Beam rows, as `withSchema` makes them, for use inside a pair or an array. */
  row<Schema extends RowSchema>(schema: Schema): Coder<core.output<Schema>>;
  /** Your own encoding, for class instances or a format such as protobuf. Other languages cannot read it. */
  custom<T>(coding: CustomCoding<T>): Coder<T>;
}

/** Coders for `withCoder`. All but `custom` are Beam's standard ones, which Java and Python read too. */
export const coders: Coders = Object.freeze<Coders>({
  string: stringCoder,
  bytes: bytesCoder,
  int: intCoder,
  bigint: bigintCoder,
  double: doubleCoder,
  bool: boolCoder,
  kv: (key, value) => kvCoder(requireCoder(key, "The key of coders.kv"), requireCoder(value, "The value of coders.kv")),
  iterable: (item) => iterableCoder(requireCoder(item, "The item of coders.iterable")),
  nullable: (value) => nullableCoder(requireCoder(value, "The value of coders.nullable")),
  row: rowCoderFor,
  custom: customCoder,
});
