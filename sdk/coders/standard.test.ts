import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { END_OF_GLOBAL_WINDOW, MAX_TIMESTAMP, MIN_TIMESTAMP } from "../time.js";
import { GLOBAL_WINDOW, NO_FIRING } from "../windowing/window.js";
import { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import { decodeAll, decodeFromBytes, encodeAll } from "./encoding.js";
import { fromHex, hexOf, roundTrip, toHex } from "./fixtures/hex.js";
import { headerCoderFor } from "./header-coder.js";
import { coders } from "./public.js";
import {
  globalWindowCoder,
  intervalWindowCoder,
  lengthPrefixCoder,
  paramWindowedValueCoder,
  windowedValueCoder,
} from "./standard.js";
import { exactTime, readTimestamp, writeTimestamp } from "./timestamp.js";
import { readPane, writePane } from "./window-coders.js";

const options = { seed: 1, numRuns: 300 };

/** Beam's eight bytes for a time: shifted up by 2^63. */
const timeHex = (time) => toHex(fromHex((time + 2n ** 63n).toString(16).padStart(16, "0")));

describe("integers", () => {
  test.each([-1n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)])("%s is exact as a bigint", (value) => {
    expect(roundTrip(coders.bigint, value)).toBe(value);
  });

  test("-1 takes ten bytes", () => {
    expect(hexOf(coders.bigint, -1n)).toBe("ff ff ff ff ff ff ff ff ff 01");
    expect(hexOf(coders.int, -1)).toBe("ff ff ff ff ff ff ff ff ff 01");
  });

  test("2^53 + 1 is never rounded to a number", () => {
    expect(() => decodeFromBytes(coders.int, fromHex("81 80 80 80 80 80 80 10"))).toThrow(
      "9007199254740993 is past 2^53",
    );
  });
});

test.each([
  [coders.bigint, 2n ** 63n, "got 9223372036854775808n"],
  [coders.bigint, 1.5, "got 1.5"],
  [coders.int, 1.5, "a whole number within 2^53; got 1.5"],
  [coders.int, 2 ** 53, "got 9007199254740992"],
  [coders.int, "1", 'got the string "1"'],
  [coders.double, 1n, "a number; got 1n"],
  [coders.string, 5, "a string; got 5"],
  [coders.bytes, [1], "a Uint8Array; got an array of 1"],
  [coders.bool, 0, "true or false; got 0"],
  [coders.kv(coders.int, coders.int), [1, 2, 3], "pair; got an array of 3"],
  [coders.iterable(coders.string), "abc", "an array; got the string"],
  [coders.nullable(coders.string), undefined, "a string; got undefined"],
  [globalWindowCoder, { start: 0, end: 10 }, "takes the global window"],
])("a value of the wrong kind is refused (%#)", (coder, value, message) => {
  expect(() => hexOf(coder, value)).toThrow(message);
});

test("null, empty bytes and bytes stay apart", () => {
  const pair = coders.kv(coders.nullable(coders.bytes), coders.nullable(coders.bytes));
  const values = [
    [null, Uint8Array.of(1)],
    [new Uint8Array(), Uint8Array.of(1)],
    [Uint8Array.of(1), null],
  ];
  expect(values.map((value) => hexOf(pair, value))).toEqual(["00 01 01 01", "01 00 01 01 01", "01 01 01 00"]);
  expect(decodeAll(pair, encodeAll(pair, values))).toEqual(values);
});

test("every NaN has the same bytes", () => {
  const [odd] = new Float64Array(BigUint64Array.of(0xfff8000000000123n).buffer);
  expect(hexOf(coders.double, odd)).toBe("7f f8 00 00 00 00 00 00");
});

describe("a length prefix", () => {
  test("replaces the length of a string at the end", () => {
    expect(hexOf(lengthPrefixCoder(coders.string), "ab")).toBe("02 61 62");
    expect(hexOf(lengthPrefixCoder(coders.kv(coders.string, coders.string)), ["a", "b"])).toBe("03 01 61 62");
    expect(hexOf(lengthPrefixCoder(lengthPrefixCoder(coders.string)), "a")).toBe("02 01 61");
  });

  test("keeps the inner coder inside it, and is used up", () => {
    expect(() => decodeFromBytes(lengthPrefixCoder(coders.int), fromHex("01 80 01"))).toThrow("end too soon");
    expect(() => decodeFromBytes(lengthPrefixCoder(coders.int), fromHex("02 01 01"))).toThrow("1 bytes are left over");
  });

  test("holds values of any size in a stream", () => {
    const coder = lengthPrefixCoder(coders.kv(coders.int, lengthPrefixCoder(coders.string)));
    const values = [0, 125, 126, 127, 128, 16_380, 16_384, 2 ** 21].map((size) => [size, "x".repeat(size)]);
    expect(decodeAll(coder, encodeAll(coder, values))).toEqual(values);
  });
});

describe("times", () => {
  const time = { encode: writeTimestamp, decode: readTimestamp };

  test.each([
    [MIN_TIMESTAMP, -9223372036854775n],
    [MAX_TIMESTAMP, 9223372036854775n],
    [END_OF_GLOBAL_WINDOW, 9223371950454775n],
  ])("the sentinel %d crosses exactly", (sentinel, exact) => {
    expect(hexOf(time, sentinel)).toBe(timeHex(exact));
    expect(exactTime(sentinel)).toBe(exact);
    expect(roundTrip(time, sentinel)).toBe(sentinel);
  });

  test("every safe integer crosses exactly", () => {
    fc.assert(
      fc.property(fc.maxSafeInteger(), (value) => {
        expect(hexOf(time, value)).toBe(timeHex(BigInt(value)));
        expect(roundTrip(time, value)).toBe(value);
      }),
      options,
    );
  });

  test.each([
    [9223371950454776n, END_OF_GLOBAL_WINDOW],
    [9223371950454774n, END_OF_GLOBAL_WINDOW],
    [9223372036854774n, MAX_TIMESTAMP],
    [2n ** 63n - 1n, MAX_TIMESTAMP],
    [-9223372036854774n, MIN_TIMESTAMP],
    [-(2n ** 63n), MIN_TIMESTAMP],
  ])("a runner's %s is read as the nearest sentinel", (exact, sentinel) => {
    expect(decodeFromBytes(time, fromHex(timeHex(exact)))).toBe(sentinel);
  });

  test.each([MIN_TIMESTAMP + 60_000, 1.5, Number.NaN, undefined])("%s is refused with advice", (value) => {
    expect(() => hexOf(time, value)).toThrow("add .withTimestamps");
    expect(() => hexOf(intervalWindowCoder, { start: MIN_TIMESTAMP, end: value })).toThrow("add .withTimestamps");
  });

  test("any window that a runner sends goes back as it came", () => {
    const ends = fc.oneof(
      fc.bigInt(-9223372036854775n, 9223372036854775n),
      fc.bigInt(-9223372036854775n, -(2n ** 53n) + 99n),
    );
    fc.assert(
      fc.property(ends, fc.oneof(fc.bigInt(0n, 999n), fc.bigInt(0n, 2n ** 54n)), (end, span) => {
        const hex = `${timeHex(end)} ${hexOf(coders.bigint, span)}`;
        const window = decodeFromBytes(intervalWindowCoder, fromHex(hex));
        expect(window).toEqual({ start: Number(end - span), end: Number(end) });
        expect(hexOf(intervalWindowCoder, window)).toBe(hex);
      }),
      options,
    );
  });
});

test.each([
  ["0f", NO_FIRING],
  ["07", { timing: "onTime", index: 0, nonSpeculativeIndex: 0, isFirst: true, isLast: true }],
  ["11 00", { timing: "early", index: 0, nonSpeculativeIndex: -1, isFirst: true, isLast: false }],
  ["18 03", { timing: "late", index: 3, nonSpeculativeIndex: 3, isFirst: false, isLast: false }],
  ["24 02 00", { timing: "onTime", index: 2, nonSpeculativeIndex: 0, isFirst: false, isLast: false }],
])("the pane %s", (hex, pane) => {
  const coder = { encode: writePane, decode: readPane };
  expect(hexOf(coder, pane)).toBe(hex);
  expect(decodeFromBytes(coder, fromHex(hex))).toEqual(pane);
});

describe("a header coder", () => {
  const windowed = windowedValueCoder(coders.int, intervalWindowCoder);
  const late = { timing: "late", index: 200, nonSpeculativeIndex: 1, isFirst: false, isLast: false };
  const [first, second] = [
    { start: 0, end: 10 },
    { start: 0, end: 1000 },
  ];
  const headers = fc.record({
    timestamp: fc.constantFrom(0, 1, 2 ** 32, MIN_TIMESTAMP),
    windows: fc.constantFrom([], [first], [second], [first, second]),
    pane: fc.constantFrom(NO_FIRING, late),
  });

  test("agrees with the plain coder on any run of headers, and shares a header exactly while it repeats", () => {
    fc.assert(
      fc.property(fc.array(fc.tuple(headers, fc.integer({ min: 1, max: 3 })), { maxLength: 30 }), (runs) => {
        const sequence = runs.flatMap(([header, count]) => Array(count).fill(header));
        const coder = headerCoderFor(windowed);
        const writer = new ByteWriter(1);
        sequence.forEach((header, value) => {
          coder.writeHeader(header, writer);
          coder.element.encode(value, writer);
        });
        expect(writer.toBytes()).toEqual(
          encodeAll(
            windowed,
            sequence.map((header, value) => ({ ...header, value })),
          ),
        );

        const reader = new ByteReader(writer.toBytes());
        let previous;
        sequence.forEach((header, index) => {
          const read = coder.readHeader(reader);
          expect({ ...read, value: coder.element.decode(reader) }).toEqual({ ...header, value: index });
          expect(read === previous).toBe(JSON.stringify(header) === JSON.stringify(sequence[index - 1]));
          previous = read;
        });
      }),
      { ...options, numRuns: 100 },
    );
  });

  test("writes the right bytes after a header was refused", () => {
    const coder = headerCoderFor(windowed);
    const header = { timestamp: 1, windows: [first], pane: NO_FIRING };
    const writer = new ByteWriter();
    coder.writeHeader(header, new ByteWriter());
    expect(() => coder.writeHeader({ ...header, windows: [{ start: 0, end: 0.5 }] }, writer)).toThrow("withTimestamps");
    coder.writeHeader(header, writer);
    expect(toHex(writer.view())).toBe(`${timeHex(1n)} 00 00 00 01 ${timeHex(10n)} 0a 0f`);
  });

  test("takes a constant header from the coder and not from the wire", () => {
    const header = { timestamp: 5, windows: [GLOBAL_WINDOW], pane: NO_FIRING };
    const coder = headerCoderFor(paramWindowedValueCoder(coders.int, globalWindowCoder, header));
    const writer = new ByteWriter();
    coder.writeHeader(header, writer);
    expect(writer.length).toBe(0);
    expect(coder.readHeader(new ByteReader(new Uint8Array()))).toEqual(header);
  });
});
