import { describe, expect, test } from "vitest";
import { z } from "zod";
import { encodeMessage } from "../../proto/codec.js";
import { CODER_URNS } from "../../proto/urns.js";
import { ByteReader } from "./byte-reader.js";
import { CoderTable, coderFromProto } from "./coder-proto.js";
import { describeCoder, isStandardCoder, keyCoderFor, sameCoder } from "./coder-traits.js";
import { defaultCoder, defaultKeyCoder } from "./default-coder.js";
import { decodeFromBytes } from "./encoding.js";
import { fromHex, hexOf, roundTrip } from "./fixtures/hex.js";
import { headerCoderFor } from "./header-coder.js";
import { coders } from "./public.js";
import { rowCoderFor, schemaFromZod } from "./rows/row-coder.js";
import { skipperFor } from "./skipper.js";

const urlCoder = () =>
  coders.custom({
    name: "url",
    encode: (url) => Buffer.from(url.href),
    decode: (bytes) => new URL(Buffer.from(bytes).toString()),
  });
const proto = (urn, ...componentCoderIds) => ({ spec: { urn }, componentCoderIds });
const rowProto = (schema) => ({ spec: { urn: CODER_URNS.row, payload: encodeMessage("Schema", schema) } });

/** Gives every coder a new id, and merges those that are equal, as a runner may. */
function renamed(id, from, to) {
  const { spec, componentCoderIds = [] } = from[id];
  const coder = { spec, componentCoderIds: componentCoderIds.map((part) => renamed(part, from, to)) };
  const newId =
    Object.keys(to).find((other) => JSON.stringify(to[other]) === JSON.stringify(coder)) ??
    `c${Object.keys(to).length}`;
  to[newId] = coder;
  return newId;
}

test("coders come back from a runner that renames and merges them, each with its own reading", () => {
  const rows = coders.kv(rowCoderFor(z.object({ n: z.int() })), rowCoderFor(z.object({ n: z.bigint() })));
  const coder = coders.kv(
    coders.kv(coders.int, coders.bigint),
    coders.kv(rows, coders.kv(defaultKeyCoder, urlCoder())),
  );
  const value = [
    [1, 1n],
    [
      [{ n: 2 }, { n: 2n }],
      [{ a: 1 }, new URL("a:b")],
    ],
  ];
  const table = new CoderTable();
  const protos = {};
  const rebuilt = coderFromProto(renamed(table.add(coder), table.protos, protos), protos, table);
  expect(roundTrip(rebuilt, value)).toEqual(value);
  expect(sameCoder(rebuilt, coder)).toBe(true);
});

test("an id depends on the coder alone, after the prefix", () => {
  const make = () => coders.kv(coders.string, rowCoderFor(z.object({ n: z.int() })));
  const busy = new CoderTable("ns-");
  busy.add(coders.iterable(defaultCoder));
  expect(busy.add(make())).toBe(`ns-${new CoderTable().add(make())}`);
  expect(Object.keys(busy.protos).filter((id) => !id.startsWith("ns-"))).toEqual([]);
});

test("a row that the runner gave a length prefix is read and written with it", () => {
  const schema = z.object({ n: z.int() });
  const table = new CoderTable();
  const lp = proto(CODER_URNS.lengthPrefix, table.add(rowCoderFor(schema)));
  const coder = coderFromProto("lp", { ...table.protos, lp }, table);
  expect(decodeFromBytes(coder, fromHex("03 01 00 05"))).toEqual({ n: 5 });
  expect(hexOf(coder, { n: 5 })).toBe("03 01 00 05");
});

test("a row whose fields the runner moved keeps its reading and takes the new layout", () => {
  const zodObject = z.object({ a: z.int().optional(), b: z.int() });
  const table = new CoderTable();
  table.add(rowCoderFor(zodObject));
  const { id, fields } = schemaFromZod(zodObject);
  const moved = {
    id,
    encodingPositionsSet: true,
    fields: fields.map((field, i) => ({ ...field, encodingPosition: 1 - i })),
  };
  const coder = coderFromProto("row", { row: rowProto(moved) }, table);
  expect(hexOf(coder, { a: 1, b: 2 })).toBe("02 00 02 01");
  expect(decodeFromBytes(coder, fromHex("02 01 02 07"))).toStrictEqual({ b: 7 });
});

test("the declared coder says how to read what another SDK described", () => {
  const protos = {
    stream: proto(CODER_URNS.windowedValue, "kv", "window"),
    window: proto(CODER_URNS.globalWindow),
    kv: proto(CODER_URNS.kv, "varint", "lp"),
    varint: proto(CODER_URNS.varint),
    lp: proto(CODER_URNS.lengthPrefix, "row"),
    row: rowProto({ id: "theirs", fields: [{ name: "n", type: { atomicType: "INT64" } }] }),
  };
  const read = (declared) =>
    decodeFromBytes(
      headerCoderFor(coderFromProto("stream", protos, undefined, declared)).element,
      fromHex("07 03 01 00 05"),
    );
  expect(read(undefined)).toEqual([7, { n: 5n }]);
  expect(read(coders.kv(coders.bigint, rowCoderFor(z.object({ n: z.int() }))))).toEqual([7n, { n: 5 }]);
});

test("Java's schema coder is read as a row", () => {
  const payload = encodeMessage("SchemaCoderPayload", {
    schema: { fields: [{ name: "s", type: { atomicType: "STRING" } }] },
  });
  expect(
    decodeFromBytes(coderFromProto("c", { c: { spec: { urn: CODER_URNS.schema, payload } } }), fromHex("01 00 01 61")),
  ).toEqual({ s: "a" });
});

test.each([
  [{}, '"c" is used but not defined'],
  [{ c: proto(CODER_URNS.iterable, "c") }, '"c" contains itself'],
  [{ c: proto(CODER_URNS.iterable) }, "lacks a component"],
  [{ c: proto("beam:coder:pickled_python:v1") }, "cannot read the coder beam:coder:pickled_python:v1"],
  [{ c: { spec: { urn: "beamline:coder:custom:v1", payload: Buffer.from("url") } } }, 'custom coder "url" is not part'],
  [{ c: { spec: { urn: CODER_URNS.row, payload: Uint8Array.of(10, 99) } } }, "schema of a row coder cannot be read"],
])("a coder that cannot be built is refused (%#)", (protos, message) => {
  expect(() => coderFromProto("c", protos)).toThrow(message);
});

test("a value of an unknown coder is skipped by its length prefix", () => {
  const protos = {
    kv: proto(CODER_URNS.kv, "lp", "varint"),
    lp: proto(CODER_URNS.lengthPrefix, "x"),
    x: proto("x"),
    varint: proto(CODER_URNS.varint),
  };
  const reader = new ByteReader(fromHex("02 ff ff ff ff ff ff ff ff ff ff 7f 01"));
  skipperFor("kv", protos)(reader);
  expect(reader.remaining).toBe(1);
});

describe("a custom coder", () => {
  test("writes its bytes after one length", () => {
    expect(hexOf(urlCoder(), new URL("a:b"))).toBe("03 61 3a 62");
  });

  test("may be made twice, but its name may not stand for other code", () => {
    const table = new CoderTable();
    expect(table.add(urlCoder())).toBe(table.add(urlCoder()));
    expect(() => table.add(coders.custom({ name: "url", encode: (bytes) => bytes, decode: (bytes) => bytes }))).toThrow(
      'both named "url"',
    );
  });

  test("is named when it fails", () => {
    expect(() => hexOf(urlCoder(), null)).toThrow('The coder "url" could not encode a value');
    expect(() => decodeFromBytes(urlCoder(), fromHex("01 61"))).toThrow(
      'The coder "url" could not decode a value: Invalid URL',
    );
    expect(() => hexOf(coders.custom({ name: "text", encode: String, decode: String }), 1)).toThrow(
      '"text" takes a Uint8Array',
    );
    expect(() => coders.custom({ encode: String, decode: String })).toThrow("needs a name");
  });
});

test("only coders that are standard throughout cross a language boundary", () => {
  const values = [rowCoderFor(z.object({})), coders.bigint, defaultCoder, urlCoder()];
  expect(values.map((value) => isStandardCoder(coders.kv(coders.string, value)))).toEqual([true, true, false, false]);
});

test("the key form of a coder is deterministic in every part", () => {
  const coder = keyCoderFor(coders.kv(coders.int, coders.nullable(coders.iterable(defaultCoder))));
  expect(hexOf(coder, [1, [{ a: 1, b: 2 }]])).toBe(hexOf(coder, [1, [{ b: 2, a: 1 }]]));
  expect(keyCoderFor(coders.string)).toBe(coders.string);
});

test("a row with a map is hidden from the runner when it is a key", () => {
  const counts = z.array(z.object({ counts: z.record(z.string(), z.int()) }));
  const keys = [z.object({ counts }), z.object({ list: z.array(z.int()) })].map((row) => keyCoderFor(rowCoderFor(row)));
  expect(keys.map(({ urn }) => urn)).toEqual([CODER_URNS.lengthPrefix, CODER_URNS.row]);
  expect(keys.map((key) => keyCoderFor(key) === key)).toEqual([true, true]);
});

test("a coder is described in the words of the public names", () => {
  const coder = coders.kv(
    coders.kv(coders.int, coders.bigint),
    coders.kv(rowCoderFor(z.object({ a: z.int(), b: z.int() })), urlCoder()),
  );
  expect(describeCoder(coder)).toBe("kv(kv(int, bigint), kv(row(a, b), custom(url)))");
});
