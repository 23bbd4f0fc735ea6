import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cborCoder, cborKeyCoder, defaultCoder, defaultKeyCoder } from "./default-coder.js";
import { decodeAll, decodeFromBytes, encodeAll } from "./encoding.js";
import { fromHex, hexOf, roundTrip } from "./fixtures/hex.js";

const options = { seed: 1, numRuns: 400 };
const utf16 = fc
  .array(fc.oneof(fc.nat(0xffff), fc.integer({ min: 0xd7ff, max: 0xe000 })), { maxLength: 30 })
  .map((codes) => String.fromCharCode(...codes));
const anything = fc.anything({
  maxDepth: 3,
  withMap: true,
  withSet: true,
  key: fc.oneof(fc.string(), utf16, fc.constantFrom("__proto__", "constructor", "1")),
  values: [
    fc.string(),
    utf16,
    fc.double(),
    fc.maxSafeInteger(),
    fc.bigInt(),
    fc.bigInt(-(2n ** 65n), 2n ** 65n),
    fc.date(),
    fc.uint8Array(),
    fc.constantFrom(true, false, null, undefined),
  ],
});
const nested = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 1);

// These are stored in savepoints. The plain ones are the examples of RFC 8949, and the rest follow its registered tags.
test.each([
  [0, "00"],
  [23, "17"],
  [24, "18 18"],
  [1000, "19 03 e8"],
  [1_000_000, "1a 00 0f 42 40"],
  [1_000_000_000_000, "1b 00 00 00 e8 d4 a5 10 00"],
  [-1, "20"],
  [-1000, "39 03 e7"],
  [1.1, "fb 3f f1 99 99 99 99 99 9a"],
  [-0, "fb 80 00 00 00 00 00 00 00"],
  [Number.NaN, "fb 7f f8 00 00 00 00 00 00"],
  [false, "f4"],
  [true, "f5"],
  [null, "f6"],
  [undefined, "f7"],
  [0n, "c2 40"],
  [256n, "c2 42 01 00"],
  [2n ** 64n, "c2 49 01 00 00 00 00 00 00 00 00"],
  [-(2n ** 64n) - 1n, "c3 49 01 00 00 00 00 00 00 00 00"],
  ["", "60"],
  ["IETF", "64 49 45 54 46"],
  ["水", "63 e6 b0 b4"],
  ["a".repeat(24), `78 18${" 61".repeat(24)}`],
  ["a\ud800", "d9 01 11 44 61 ed a0 80"],
  [Uint8Array.of(1, 2), "42 01 02"],
  [Buffer.of(1, 2), "d8 40 42 01 02"],
  [[1, [2, 3]], "82 01 82 02 03"],
  [{ b: 1, a: [] }, "a2 61 62 01 61 61 80"],
  [
    new Map([
      [3, 4],
      [1, 2],
    ]),
    "d9 01 03 a2 03 04 01 02",
  ],
  [new Set([2, 1]), "d9 01 02 82 02 01"],
  [new Date(1363896240500), "d9 03 e9 a2 01 1a 51 4b 67 b0 22 19 01 f4"],
  [new Date(-1), "d9 03 e9 a2 01 20 22 19 03 e7"],
  [new Date(Number.NaN), "c1 fb 7f f8 00 00 00 00 00 00"],
])("%o has the bytes %s for ever", (value, hex) => {
  expect(hexOf(cborCoder, value)).toBe(hex);
  expect(decodeFromBytes(cborCoder, fromHex(hex))).toStrictEqual(value);
});

test("the coders' names and their length prefix are for ever too", () => {
  expect(
    [defaultCoder, defaultKeyCoder].map(({ urn, components: [inner] }) => [urn, inner.urn, inner.components]),
  ).toEqual([
    ["beam:coder:length_prefix:v1", "beamline:coder:cbor:v1", []],
    ["beam:coder:length_prefix:v1", "beamline:coder:cbor_key:v1", []],
  ]);
  expect(hexOf(defaultCoder, "a")).toBe("02 61 61");
});

test("any value comes back unchanged, with its properties and entries in order", () => {
  fc.assert(
    fc.property(anything, (value) => {
      expect(fc.stringify(roundTrip(defaultCoder, value))).toBe(fc.stringify(value));
    }),
    options,
  );
});

test.each([23, 24, 255, 256, 65_535, 65_536])("a record and a string of size %i come back", (size) => {
  const value = [Object.fromEntries(Array.from({ length: size }, (_, i) => [`k${i}`, i])), "x".repeat(size), "end"];
  expect(JSON.stringify(roundTrip(defaultCoder, value))).toBe(JSON.stringify(value));
});

test("a part that is used twice, a record with no prototype and values from another realm are carried", () => {
  const shared = { a: 1 };
  expect(roundTrip(defaultCoder, [shared, shared, Object.assign(Object.create(null), shared)])).toEqual([
    shared,
    shared,
    shared,
  ]);
  const foreign = runInNewContext("({ list: [new Date(5), new Map([[1, 2]]), new Set([3]), Uint8Array.of(4)] })");
  expect(roundTrip(defaultCoder, foreign)).toStrictEqual({
    list: [new Date(5), new Map([[1, 2]]), new Set([3]), Uint8Array.of(4)],
  });
});

describe("records of a shape that keeps coming", () => {
  const repeated = (json) => Array.from({ length: 1500 }, () => JSON.parse(json));

  test("are not confused with others that start the same", () => {
    const others = [
      { id: 1, name: 2, x: 3 },
      { id: 1, nam: 2, tags: 3 },
      { idx: 1, name: 2, tags: 3 },
      { id: 1, name: 2 },
    ];
    const common = repeated('{"id":1,"name":"a","tags":{"id":2,"name":null,"tags":[]}}');
    const values = [...common, ...others, ...repeated(JSON.stringify(others[0])), ...others, ...common];
    expect(JSON.stringify(decodeAll(defaultCoder, encodeAll(defaultCoder, values)))).toBe(JSON.stringify(values));
  });

  test.each(["__proto__", '"}); throw 1; //', "\\", "\u2028`$", "\ud800"])("keep the name %j as data", (name) => {
    const json = `{${JSON.stringify(name)}:{"polluted":true},"z":1}`;
    const values = decodeAll(defaultCoder, encodeAll(defaultCoder, repeated(json)));
    for (const value of [values[0], values.at(-1)]) {
      expect(JSON.stringify(value)).toBe(json);
      expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
    }
  });

  test("are still checked against the end of their bytes", () => {
    decodeAll(defaultCoder, encodeAll(defaultCoder, repeated('{"long":1}')));
    expect(() => decodeFromBytes(defaultCoder, fromHex("04 a1 64 6c 6f 6e 67 01"))).toThrow("end too soon");
  });
});

describe("keys", () => {
  function reordered(value) {
    if (Array.isArray(value)) return value.map(reordered);
    if (value instanceof Set) return new Set([...value].reverse().map(reordered));
    if (value instanceof Map) return new Map([...value].reverse().map(reordered));
    if (value instanceof Uint8Array) return Buffer.from(value);
    if (typeof value !== "object" || value === null || value instanceof Date) return value === 0 ? -value : value;
    return Object.fromEntries(
      Object.entries(value)
        .reverse()
        .map(([key, part]) => [key, reordered(part)]),
    );
  }

  test("have one encoding however they were built, which survives a trip", () => {
    fc.assert(
      fc.property(anything, (value) => {
        const hex = hexOf(defaultKeyCoder, value);
        expect(hexOf(defaultKeyCoder, reordered(value))).toBe(hex);
        expect(hexOf(defaultKeyCoder, roundTrip(defaultKeyCoder, value))).toBe(hex);
      }),
      options,
    );
  });

  test("have their order fixed for ever: names by code unit, entries by their bytes", () => {
    expect(hexOf(cborKeyCoder, { b: -0, aa: 1 })).toBe("a2 62 61 61 01 61 62 00");
    expect(hexOf(cborKeyCoder, new Set(["aa", "b", 1]))).toBe("d9 01 02 83 01 61 62 62 61 61");
    expect(
      hexOf(
        cborKeyCoder,
        new Map([
          [2, 0],
          [1, 9],
        ]),
      ),
    ).toBe("d9 01 03 a2 01 09 02 00");
    const names = Array.from({ length: 30 }, (_, i) => `k${100 + i}`);
    expect(
      Object.keys(roundTrip(cborKeyCoder, Object.fromEntries(names.toReversed().map((name) => [name, 0])))),
    ).toEqual(names);
  });

  test("that differ in kind stay apart", () => {
    const values = [
      1,
      1n,
      "1",
      true,
      [1],
      new Set([1]),
      new Date(1),
      Uint8Array.of(1),
      null,
      undefined,
      {},
      new Map(),
      [],
    ];
    expect(new Set(values.map((value) => hexOf(defaultKeyCoder, value))).size).toBe(values.length);
  });
});

describe.each([
  ["values", defaultCoder],
  ["keys", defaultKeyCoder],
])("among %s", (_, coder) => {
  class Money {}
  class Stack extends Array {}
  const loop = { payload: "x", next: {} };
  loop.next.back = loop;

  test.each([
    [() => 1, "cannot carry a function. "],
    [{ a: [1, { "b c": Symbol() }] }, 'a symbol (at value.a[1]["b c"])'],
    [{ price: new Money() }, "a Money (at value.price)"],
    [new Stack(), "a subclass of Array"],
    [new Map([["k", /x/]]), 'a RegExp (at value.get("k"))'],
    [new Set([new Error()]), "an Error (at value.values()[0])"],
    [[Promise.resolve()], "a Promise (at value[0]). Await it first."],
    [new Float32Array(), "a Float32Array"],
    [loop, "a value that contains itself (at value.next.back)"],
    [nested(501), "nested more than 500 deep"],
    [nested(100_000), "nested more than 500 deep"],
  ])("what cannot be carried is refused by name and path (%#)", (value, message) => {
    expect(() => hexOf(coder, value)).toThrow(message);
  });

  test("500 levels are carried", () => {
    expect(JSON.stringify(roundTrip(coder, nested(500)))).toBe(JSON.stringify(nested(500)));
  });
});
