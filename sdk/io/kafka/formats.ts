import { isUtf8 } from "node:buffer";
import type { output as ZodOutput, ZodType } from "zod";
import { BeamlineError, describeKind, invalidStep, messageOf } from "../../errors.js";

/** How to read a key or a value: as UTF-8, as it is, as JSON, as JSON that fits a zod schema, or with a function. */
export type ReadFormat = "string" | "bytes" | "json" | ZodType | ((bytes: Uint8Array) => unknown);

/** What a {@link ReadFormat} gives. With the option left out, TypeScript infers the whole union, which means text. */
export type Decoded<Format> = ReadFormat extends Format
  ? string
  : Format extends "string"
    ? string
    : Format extends "bytes"
      ? Uint8Array
      : Format extends ZodType
        ? ZodOutput<Format>
        : Format extends (bytes: Uint8Array) => infer Value
          ? Value
          : unknown;

/** How to write a key or a value that is neither text nor bytes: as JSON, or with a function. */
export type WriteFormat<T> = "json" | ((value: T) => string | Uint8Array);

type Part = "key" | "value";

function readString(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
  throw new BeamlineError("bad-data", 'it is not UTF-8 text. Read it as "bytes", or with a function of your own');
}

function readJson(bytes: Uint8Array): unknown {
  const text = readString(bytes);
  return JSON.parse(text.startsWith("\ufeff") ? text.slice(1) : text);
}

function readWithSchema(schema: ZodType, bytes: Uint8Array): unknown {
  const parsed = schema.safeParse(readJson(bytes));
  if (parsed.success) return parsed.data;
  const issues = parsed.error.issues.map(({ path, message }) =>
    path.length ? `${path.join(".")}: ${message}` : message,
  );
  throw new BeamlineError("bad-data", issues.join("; "));
}

/** A function that reads a key or a value, and whose errors say which of the two it was. */
export function decoderFor(
  step: string,
  part: Part,
  format: ReadFormat = "string",
): (bytes: Uint8Array | null) => unknown {
  const decode = plainDecoder(format);
  if (decode === undefined) {
    throw invalidStep(step, `needs "string", "bytes", "json", a zod schema or a function as its ${part}.`);
  }
  return (bytes) => {
    try {
      return bytes === null ? null : decode(bytes);
    } catch (cause) {
      throw new BeamlineError("bad-data", `its ${part} cannot be read: ${messageOf(cause)}`, { cause });
    }
  };
}

function plainDecoder(format: ReadFormat): ((bytes: Uint8Array) => unknown) | undefined {
  if (format === "string") return readString;
  if (format === "json") return readJson;
  // A view would keep its whole fetch in memory.
  if (format === "bytes") return (bytes) => new Uint8Array(bytes);
  if (typeof format === "function") return format;
  return typeof format?.safeParse === "function" ? (bytes) => readWithSchema(format, bytes) : undefined;
}

/** Text as UTF-8, bytes as they are, and nothing as null. Anything else is undefined. */
export function toBytes(value: unknown): Uint8Array | null | undefined {
  if (typeof value === "string") return Buffer.from(value);
  if (value === null || value === undefined) return null;
  return value instanceof Uint8Array ? value : undefined;
}

/** A function that writes a key or a value. Null stays null in every format. */
export function encoderFor(
  step: string,
  part: Part,
  format: WriteFormat<never> | undefined,
): (value: unknown) => Uint8Array | null {
  if (format !== undefined && format !== "json" && typeof format !== "function") {
    throw invalidStep(step, `needs "json" or a function as its ${part}, or nothing for text and bytes.`);
  }
  const encode = format === "json" ? writeJson : (format as ((value: unknown) => unknown) | undefined);
  return (value) => {
    if (value === null || value === undefined) return null;
    const encoded = encode ? encode(value) : value;
    const bytes = toBytes(encoded);
    if (bytes) return bytes;
    const problem = encode
      ? `The ${part} function must return text or bytes; got ${describeKind(encoded)}.`
      : `A ${part} for Kafka must be text or bytes; got ${describeKind(value)}. Set ${part}: "json", or a function.`;
    throw new BeamlineError("coding", problem);
  };
}

function writeJson(value: unknown): string {
  return JSON.stringify(value, (name, field: unknown) => {
    // JSON.stringify would write these as {} or null, or throw without saying where.
    const isLost = field instanceof Map || field instanceof Set || typeof field === "bigint";
    if (!isLost && !(typeof field === "number" && !Number.isFinite(field))) return field;
    const what = typeof field === "number" ? String(field) : describeKind(field);
    throw new BeamlineError("coding", `JSON cannot carry ${what}${name && ` in "${name}"`}. Convert it first.`);
  });
}
