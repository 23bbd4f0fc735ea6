import { randomUUID } from "node:crypto";
import { types } from "node:util";
import { BeamlineError, describeKind } from "../errors.js";

/** Enough digits for a whole number to be past 2^53. */
const LONG_DIGITS = /\d{16}/;

/** `JSON.stringify` writes an instance of these as `{}`. */
const EMPTY_IN_JSON = [Map, Error, RegExp, Promise, ArrayBuffer];

/** Like `JSON.parse`, but a whole number past 2^53 becomes an exact bigint. Node 20 does not show a reviver its source. */
export function parseExactJson(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!LONG_DIGITS.test(text)) return rounded;
  const mark = randomUUID();
  let inString = false;
  const marked = text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    const isUnsafe = !inString && /^-?\d{16,100}$/.test(token) && !Number.isSafeInteger(Number(token));
    return isUnsafe ? `"${mark}${token}"` : token;
  });
  if (marked.length === text.length) return rounded;
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

/** Like `JSON.stringify`, but nothing is lost in silence: each value is written so that a schema can read it back. */
export function printJson(record: unknown): string {
  const text = JSON.stringify(record, function (this: Record<string, unknown>, key, value: unknown) {
    if (typeof value === "string" || typeof value === "boolean" || Number.isFinite(value)) return value;
    const original = this[key];
    if (typeof value === "bigint") return String(value);
    if (original instanceof Uint8Array) return Buffer.from(original).toString("base64");
    if (value instanceof Map && [...value.keys()].every((name) => typeof name !== "object")) {
      return Object.fromEntries(value);
    }
    if (value instanceof Set) return [...value];
    if (types.isTypedArray(value)) return Array.from<unknown>(value);
    const isLost =
      typeof value === "number" ||
      (original instanceof Date && value === null) ||
      EMPTY_IN_JSON.some((kind) => value instanceof kind) ||
      ["function", "symbol"].includes(typeof value);
    if (isLost) throw unprintable(key, original);
    return value;
  });
  if (text === undefined) throw unprintable("", record);
  return text;
}

function unprintable(key: string, value: unknown): BeamlineError {
  const what = typeof value === "number" || value instanceof Date ? String(value) : describeKind(value);
  const place = key === "" ? "" : ` in the field "${key}"`;
  return new BeamlineError("coding", `JSON cannot hold ${what}${place}. Change it to null or a string first.`);
}
