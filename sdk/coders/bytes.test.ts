import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import { fromHex } from "./fixtures/hex.js";

const options = { seed: 1, numRuns: 500 };

/** A varint worked out the slow way, seven bits at a time. */
function varint(value) {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Uint8Array.of(...bytes, Number(rest));
}

function written(write) {
  const writer = new ByteWriter(1);
  write(writer);
  return writer.toBytes();
}

describe("varints", () => {
  const edges = Array.from({ length: 64 }, (_, bit) =>
    [-1n, 0n, 1n].flatMap((step) => [2n ** BigInt(bit) + step, step - 2n ** BigInt(bit)]),
  ).flat();

  test("are right on each side of every power of two, and at random", () => {
    const values = [...edges, ...fc.sample(fc.maxSafeInteger(), options).map(BigInt)].filter(
      (value) => BigInt.asIntN(64, value) === value,
    );
    for (const value of values) {
      expect(written((writer) => writer.writeVarBigint(value))).toEqual(varint(value));
      expect(new ByteReader(varint(value)).readVarBigint()).toBe(value);
      if (Number.isSafeInteger(Number(value))) {
        expect(written((writer) => writer.writeVarint(Number(value)))).toEqual(varint(value));
        expect(new ByteReader(varint(value)).readVarint()).toBe(Number(value));
      } else {
        expect(() => new ByteReader(varint(value)).readVarint()).toThrow(`${value} is past 2^53`);
      }
    }
  });

  test.each(["ff ff ff ff ff ff ff ff ff 02", "80 80 80 80 80 80 80 80 80 80 01"])(
    "refuse more than 64 bits: %s",
    (hex) => {
      expect(() => new ByteReader(fromHex(hex)).readVarBigint()).toThrow("longer than 64 bits");
    },
  );

  test("stop at the reader's end, even where the bytes go on", () => {
    expect(() => new ByteReader(fromHex("80 80 01"), 0, 2).readVarint()).toThrow("end too soon");
  });
});

describe("strings", () => {
  test("are their UTF-8 after its length, at every length where the method changes", () => {
    for (const length of [...Array(45).keys(), 127, 128, 4095, 4096, 16_383, 16_384]) {
      for (const last of ["", "é", "光", "😀"]) {
        const text = "abcdefghijklmnopq".repeat(1000).slice(0, length) + last;
        const utf8 = new TextEncoder().encode(text);
        const bytes = written((writer) => writer.writeString(text));
        expect(Buffer.concat([varint(utf8.length), utf8]).equals(bytes)).toBe(true);
        expect(new ByteReader(bytes).readString()).toBe(text);
      }
    }
  });

  test.each(["\ufeffid", "\ufeff", "a\ufffdb", "\0"])("keep %j", (text) => {
    expect(new ByteReader(written((writer) => writer.writeString(text))).readString()).toBe(text);
  });

  test("refuse half of a surrogate pair", () => {
    expect(() => new ByteWriter().writeString("ab😀".slice(0, 3))).toThrow(/half of a surrogate pair.*"ab\\ud83d"/);
  });

  test.each(["01 ff", "02 c0 80", "03 ed a0 80", "02 e5 85"])("refuse %s, which is not UTF-8", (hex) => {
    expect(() => new ByteReader(fromHex(hex)).readString()).toThrow("not valid UTF-8");
  });
});

test.each([3, 100])("%i bytes that were read or taken outlive the reuse of their buffer", (size) => {
  const writer = new ByteWriter(128);
  writer.writeBytes(new Uint8Array(size).fill(7));
  const read = new ByteReader(writer.buffer, 0, writer.length).readBytes();
  const copy = writer.toBytes();
  const taken = writer.take();
  expect(writer.length).toBe(0);
  writer.writeBytes(new Uint8Array(size).fill(9));
  expect([copy, taken]).toEqual([
    Uint8Array.of(size, ...Array(size).fill(7)),
    Uint8Array.of(size, ...Array(size).fill(7)),
  ]);
  taken.fill(0);
  expect(read).toStrictEqual(new Uint8Array(size).fill(7));
});

test("a reader and a writer give the same key for the same bytes", () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 20, max: 130 }), (bytes) => {
      const writer = new ByteWriter();
      writer.writeRaw(bytes);
      expect(new ByteReader(bytes).keyOf(0, bytes.length)).toBe(String.fromCharCode(...bytes));
      expect(writer.toKey()).toBe(String.fromCharCode(...bytes));
    }),
    options,
  );
});

test("a reader that is pointed at other bytes forgets the first", () => {
  const reader = new ByteReader(fromHex("02 c3 a9"));
  expect(reader.readString()).toBe("é");
  reader.reset(fromHex("02 c3 bc"));
  expect(reader.readString()).toBe("ü");
});
