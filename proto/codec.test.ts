import { readFileSync } from "node:fs";
import fc from "fast-check";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { generatedFiles, loadDeclarations, localName } from "../scripts/generate-proto.js";
import { decodeMessage, encodeMessage } from "./codec.js";
import { MESSAGES } from "./descriptors.js";

const SCALARS = {
  bool: fc.constant(true),
  bytes: fc.uint8Array({ minLength: 1, maxLength: 200 }),
  double: fc.double({ min: 1, noNaN: true }),
  float: fc.float({ min: 1, noNaN: true }),
  int32: fc.integer().filter((n) => n !== 0),
  int64: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).filter((n) => n !== 0n),
  string: fc.string({ unit: "grapheme", minLength: 1, maxLength: 40 }),
};

function arbitraryField(field, depth) {
  const type = field.resolvedType;
  const item =
    type instanceof protobuf.Enum
      ? fc.constantFrom(...Object.keys(type.values).slice(field.partOf ? 0 : 1))
      : (SCALARS[field.type] ?? arbitraryMessage(type, depth - 1));
  if (field.map)
    return fc.dictionary(fc.stringMatching(/^[a-z]{0,3}$/), item, { minKeys: 1, maxKeys: 2, noNullPrototype: true });
  return field.repeated ? fc.array(item, { minLength: 1, maxLength: 2 }) : item;
}

function arbitraryMessage(type, depth) {
  const fields = depth === 0 ? [] : type.fieldsArray;
  const model = Object.fromEntries(fields.map((field) => [field.name, arbitraryField(field, depth)]));
  return fc.record(model, { requiredKeys: [], noNullPrototype: true });
}

const comparable = (message) =>
  JSON.parse(
    JSON.stringify(message, (_, value) => {
      if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
      return typeof value === "bigint" || value === Number.POSITIVE_INFINITY ? String(value) : value;
    }),
  );

test("the generated files are current", () => {
  for (const [path, source] of Object.entries(generatedFiles())) {
    expect(readFileSync(new URL(`../${path}`, import.meta.url), "utf8"), "run npm run generate").toBe(source);
  }
});

test("every message is written and read as protobufjs does", () => {
  const types = loadDeclarations().filter((type) => localName(type) in MESSAGES);
  expect(types).toHaveLength(Object.keys(MESSAGES).length);
  for (const type of types) {
    for (const message of fc.sample(arbitraryMessage(type, 3), { seed: 1, numRuns: 10 })) {
      const theirs = type.decode(encodeMessage(localName(type), message));
      const read = type.toObject(theirs, { longs: String, enums: String, bytes: String, json: true });
      expect(read, type.name).toEqual(comparable(message));
      expect(decodeMessage(localName(type), type.encode(theirs).finish())).toStrictEqual(message);
    }
  }
});

test("defaults are left out, except in a oneof", () => {
  expect(encodeMessage("Field", { name: "", id: 0, options: [] })).toHaveLength(0);
  expect(decodeMessage("Field", Uint8Array.of(0x0a, 0, 0x20, 0))).toStrictEqual({});
  expect(encodeMessage("AtomicTypeValue", { int32: 0 })).toEqual(Uint8Array.of(0x18, 0));
  expect(decodeMessage("AtomicTypeValue", Uint8Array.of(0x18, 0))).toStrictEqual({ int32: 0 });
});

test("decoded bytes are a view of the input", () => {
  const bytes = encodeMessage("Elements", { data: [{ data: new Uint8Array(100_000) }] });
  expect(decodeMessage("Elements", bytes).data[0].data.buffer).toBe(bytes.buffer);
});

test("a newer peer's fields are skipped and its enum values passed on", () => {
  const decoded = decodeMessage("PCollection", Uint8Array.of(0x78, 1, 0x72, 1, 9, 0x18, 7));
  expect(encodeMessage("PCollection", decoded)).toEqual(Uint8Array.of(0x18, 7));
});

test("any text is a map key", () => {
  const inputs = Object.fromEntries([
    ["__proto__", "a"],
    ["", ""],
  ]);
  const decoded = decodeMessage("PTransform", encodeMessage("PTransform", { inputs }));
  expect(Object.entries(decoded.inputs)).toEqual(Object.entries(inputs));
});

test("wrong values and malformed bytes are refused by name", () => {
  expect(() => encodeMessage("OrderedListRange", { start: 2n ** 63n })).toThrow("Field start");
  expect(() => encodeMessage("PCollection", { isBounded: "YES" })).toThrow("Field isBounded");
  expect(() => decodeMessage("Coder", Uint8Array.of(0x0a, 5, 1))).toThrow("not a Coder message: an early end");
  let trigger = {};
  for (let depth = 0; depth < 60; depth++) trigger = { repeat: { subtrigger: trigger } };
  expect(() => decodeMessage("Trigger", encodeMessage("Trigger", trigger))).toThrow("nested too deeply");
});

test("text in a field of doubles is refused by name, and not sent as NaN", () => {
  expect(() => encodeMessage("Value", { numberValue: "many" })).toThrow("Field numberValue (double) cannot hold");
});
