import type { output as ZodOutput, ZodType } from "zod";
import { requireWellFormed, utf8Text } from "../../coders/utf8.js";
import { BeamlineError, describeKind, invalidStep, messageOf } from "../../errors.js";
import { parseExactJson, printJson } from "../json-text.js";
import { typedParser } from "../reading/record-schema.js";

/** How to read a key or a value: as UTF-8, as it is, as JSON, as JSON that fits a zod schema, or with a function. */
export type KafkaReadFormat = "string" | "bytes" | "json" | ZodType | ((bytes: Uint8Array) => unknown);

/** What a {@link KafkaReadFormat} gives. With the option left out, TypeScript infers the whole union, which means text. */
export type Decoded<Format> = KafkaReadFormat extends Format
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
export type KafkaWriteFormat<T> = "json" | ((value: T) => string | Uint8Array);

type Part = "key" | "value";

function readString(bytes: Uint8Array): string {
  const text = utf8Text(bytes);
  if (text !== undefined) return text;
  throw new BeamlineError("bad-data", 'it is not UTF-8 text. Read it as "bytes", or with a function of your own');
}

function readJsonText(bytes: Uint8Array): string {
  const text = readString(bytes);
  return text.startsWith("\ufeff") ? text.slice(1) : text;
}

/** A function that reads a key or a value, and whose errors say which of the two it was. */
export function decoderFor(
  step: string,
  part: Part,
  format: KafkaReadFormat = "string",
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

function plainDecoder(format: KafkaReadFormat): ((bytes: Uint8Array) => unknown) | undefined {
  if (format === "string") return readString;
  if (format === "json") return (bytes) => JSON.parse(readJsonText(bytes));
  // A view would keep its whole fetch in memory.
  if (format === "bytes") return (bytes) => new Uint8Array(bytes);
  if (typeof format === "function") return format;
  if (typeof format?.safeParse !== "function") return undefined;
  const parse = typedParser(format);
  return (bytes) => parse(parseExactJson(readJsonText(bytes)));
}

/** Text as UTF-8, bytes as they are, and nothing as null. Anything else is undefined. */
export function toBytes(value: unknown): Uint8Array | null | undefined {
  if (typeof value === "string") return Buffer.from(requireWellFormed(value));
  if (value === null || value === undefined) return null;
  return value instanceof Uint8Array ? value : undefined;
}

/** A function that writes a key or a value. Null stays null in every format. */
export function encoderFor(
  step: string,
  part: Part,
  format: KafkaWriteFormat<never> | undefined,
): (value: unknown) => Uint8Array | null {
  if (format !== undefined && format !== "json" && typeof format !== "function") {
    throw invalidStep(step, `needs "json" or a function as its ${part}, or nothing for text and bytes.`);
  }
  const encode = format === "json" ? printJson : (format as ((value: unknown) => unknown) | undefined);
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
