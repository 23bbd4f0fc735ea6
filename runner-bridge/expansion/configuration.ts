import { createHash } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { Field, FieldType, Schema } from "../../proto/messages.js";
import { LOGICAL_TYPE_URNS } from "../../proto/urns.js";
import { encodeToBytes } from "../../sdk/coders/encoding.js";
import { rowCoderFromSchema } from "../../sdk/coders/rows/row-coder.js";
import { BeamlineError, describeKind } from "../../sdk/errors.js";
import type { Configuration } from "../../sdk/expansion/external-step.js";
import { isTypedValue } from "../../sdk/expansion/typed-value.js";

/** A configuration as another SDK takes it. */
export interface ConfigurationRow {
  readonly schema: Schema;
  readonly payload: Uint8Array;
}

const isAbsent = (value: unknown): value is null | undefined => value === null || value === undefined;
const isRecord = (value: unknown): value is Configuration =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
const wrongField = (path: string, problem: string): BeamlineError =>
  new BeamlineError("invalid-pipeline", `The field "${path}" ${problem}`);

/** Encodes `config` in `schema`, which the service gave, or else in the types that its values suggest. */
export function configurationRow(config: Configuration, schema: Schema = inferSchema(config, "")): ConfigurationRow {
  return { schema, payload: encodeToBytes(rowCoderFromSchema(schema), fitRow(config, schema, "")) };
}

/** Checks the names of a row's fields. Their values are checked by the row coder. */
function fitRow(config: Configuration, { fields = [] }: Schema, prefix: string): Record<string, unknown> {
  const names = fields.map(({ name = "" }) => name);
  const unknown = Object.keys(config).find((key) => !names.includes(key) && !isAbsent(config[key]));
  if (unknown !== undefined) {
    throw wrongField(
      prefix + unknown,
      `is unknown. ${names.length ? `The fields are ${names.join(", ")}.` : "There are none."}`,
    );
  }
  const fit = ({ name = "", type = {} }: Field): [string, unknown] => {
    const value = Object.hasOwn(config, name) ? config[name] : undefined;
    if (isAbsent(value) && !type.nullable) throw wrongField(prefix + name, "is required.");
    return [name, fitValue(value, type, prefix + name)];
  };
  return Object.fromEntries(fields.map(fit));
}

function fitValue(given: unknown, type: FieldType, path: string): unknown {
  const value = isTypedValue(given) ? given.value : given;
  const { elementType } = type.arrayType ?? type.iterableType ?? {};
  const { valueType } = type.mapType ?? {};
  if (type.rowType && isRecord(value)) return fitRow(value, type.rowType.schema ?? {}, `${path}.`);
  if (elementType && Array.isArray(value))
    return value.map((item, index) => fitValue(item, elementType, `${path}[${index}]`));
  if (!valueType || !(value instanceof Map || isRecord(value))) return value;
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return new Map(entries.map(([key, item]) => [key, fitValue(item, valueType, `${path}[${key}]`)]));
}

function inferSchema(config: Configuration, prefix: string): Schema {
  const present = Object.entries(config).filter(([, value]) => !isAbsent(value));
  const fields = present.map(([name, value]) => ({ name, type: inferType(value, prefix + name) }));
  // Python caches a row's class by its schema's id, and Java wants that to be a UUID.
  const digest = createHash("sha256").update(encodeMessage("Schema", { fields })).digest("hex");
  return { fields, id: digest.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5") };
}

function inferType(value: unknown, path: string): FieldType {
  if (isTypedValue(value)) return decodeMessage("FieldType", value.beamlineType);
  if (typeof value === "string") return { atomicType: "STRING" };
  if (typeof value === "boolean") return { atomicType: "BOOLEAN" };
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return { atomicType: "INT64" };
  if (typeof value === "number") return { atomicType: "DOUBLE" };
  if (value instanceof Uint8Array) return { atomicType: "BYTES" };
  if (value instanceof Date) {
    return { logicalType: { urn: LOGICAL_TYPE_URNS.millisInstant, representation: { atomicType: "INT64" } } };
  }
  if (Array.isArray(value)) return { arrayType: { elementType: commonType(value, path) } };
  if (value instanceof Map) {
    return {
      mapType: { keyType: commonType([...value.keys()], path), valueType: commonType([...value.values()], path) },
    };
  }
  if (isRecord(value)) return { rowType: { schema: inferSchema(value, `${path}.`) } };
  throw wrongField(path, `is ${describeKind(value)}, which a Beam row cannot hold.`);
}

/** The one type of `items`; strings if there are none. */
function commonType(items: readonly unknown[], path: string): FieldType {
  const present = items.filter((item) => !isAbsent(item));
  const nullable = present.length < items.length ? { nullable: true } : {};
  const types = present.map((item) => inferType(item, `${path}[]`));
  const [first = { atomicType: "STRING" }] = types;
  if (types.every((type) => isDeepStrictEqual(type, first))) return { ...first, ...nullable };
  if (present.every((item) => typeof item === "number")) return { atomicType: "DOUBLE", ...nullable };
  throw wrongField(path, "holds values of several types. Give it one type, with typed(...) if need be.");
}
