import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { pythonPeer } from "../../../conformance/peers/python.js";
import { encodeMessage } from "../../../proto/codec.js";
import { decodeFromBytes, encodeToBytes } from "../encoding.js";
import { fromHex } from "../fixtures/hex.js";
import { randomRows } from "../fixtures/random-rows.js";
import { rowCoderFromSchema } from "./row-coder.js";

const SCRIPT = fileURLToPath(new URL("../fixtures/read_rows.py", import.meta.url));
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** What the Python script should report for a value. */
function describe(value, type) {
  if (value === null) return null;
  if (value instanceof Date) return `${BigInt(value.getTime()) * 1_000_000n} ns`;
  if (value instanceof Uint8Array) return hex(value);
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (type.logicalType?.representation.rowType) {
    const digits = type.logicalType.argument?.atomicValue.int32 ?? 6;
    return `${value.seconds * 10n ** 9n + BigInt(value.micros ?? value.subseconds) * 10n ** BigInt(9 - digits)} ns`;
  }
  if (type.rowType)
    return Object.fromEntries(type.rowType.schema.fields.map(({ name, type }) => [name, describe(value[name], type)]));
  if (type.mapType)
    return Object.fromEntries([...value].map(([key, item]) => [String(key), describe(item, type.mapType.valueType)]));
  if (Array.isArray(value))
    return value.map((item) => describe(item, (type.arrayType ?? type.iterableType).elementType));
  // Python reads a BYTE without its sign, and Java with it.
  if (type.atomicType === "BYTE") return String(value & 0xff);
  if (type.atomicType !== "FLOAT" && type.atomicType !== "DOUBLE") return String(value);
  const bits = Buffer.alloc(8);
  bits.writeDoubleBE(value);
  return Number.isNaN(value) ? "7ff8000000000000" : hex(bits);
}

test("Beam Python reads random rows of random schemas as we meant them, and we read what it writes", () => {
  const cases = fc.sample(randomRows(), { seed: 6, numRuns: 250 });
  const request = cases.map(({ schema, rows }) => {
    const coder = rowCoderFromSchema(schema);
    return { schema: hex(encodeMessage("Schema", schema)), rows: rows.map((row) => hex(encodeToBytes(coder, row))) };
  });
  const output = execFileSync(pythonPeer().python, [SCRIPT], {
    input: JSON.stringify(request),
    encoding: "utf8",
    maxBuffer: 2 ** 26,
  });
  const answers = JSON.parse(output);

  cases.forEach(({ schema, rows }, index) => {
    const coder = rowCoderFromSchema(schema);
    expect(answers[index].map(({ seen }) => seen)).toEqual(rows.map((row) => describe(row, { rowType: { schema } })));
    expect(answers[index].map(({ encoded }) => decodeFromBytes(coder, fromHex(encoded)))).toEqual(rows);
  });
});
