// CBOR (RFC 8949) as the default coder uses it. These numbers are in stored data, so they can never change.

/** The top three bits of an item's first byte. */
export const MAJOR = {
  unsigned: 0,
  negative: 0x20,
  bytes: 0x40,
  text: 0x60,
  array: 0x80,
  map: 0xa0,
  tag: 0xc0,
} as const;

/** Whole first bytes. */
export const SIMPLE = { false: 0xf4, true: 0xf5, null: 0xf6, undefined: 0xf7, double: 0xfb } as const;

/** Registered tags. */
export const TAG = {
  /** Seconds since 1970. Only for an invalid Date, as NaN. */
  epochTime: 1,
  positiveBigint: 2,
  negativeBigint: 3,
  /** A typed array of bytes, which here means Node's Buffer. Untagged bytes are a Uint8Array. */
  buffer: 64,
  set: 258,
  map: 259,
  /** A string that has half of a surrogate pair, as WTF-8. */
  wtf8: 273,
  /** A Date as `{ 1: seconds, -3: milliseconds }`, which unlike a float is exact. */
  extendedTime: 1001,
} as const;

export const TIME_KEYS = { seconds: 1, milliseconds: -3 } as const;

/** A first byte holds an argument below this itself; from here on it says that 1, 2, 4 or 8 bytes hold it. */
export const INLINE_LIMIT = 24;

/** Far deeper than real data, and far short of what overflows Node's stack. */
export const MAX_DEPTH = 500;
