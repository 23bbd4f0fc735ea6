import { isUtf8 } from "node:buffer";
import type { core, ZodType } from "zod";
import { LOGICAL_TYPE_URNS } from "../../../proto/urns.js";
import type { Shape } from "../../coders/rows/shape.js";
import { shapeOf } from "../../coders/rows/zod-shape.js";
import { BeamlineError, describeKind } from "../../errors.js";
import { excerpt, RecordError } from "./format.js";
import { parseIsoTime } from "./iso-time.js";

/** A field of an object schema, as a reader needs to know it. */
export interface FieldSpec {
  readonly name: string;
  /** Undefined where the field takes what the file holds as it is, as a union or a preprocessing step does. */
  readonly shape: Shape | undefined;
  readonly optional: boolean;
}

/** The fields of an object schema, also through a `.transform` or a `.pipe`; undefined for any other schema. */
export function fieldsOf(schema: ZodType): { fields: FieldSpec[]; takesOthers: boolean } | undefined {
  if (!schema?._zod?.def) {
    throw new BeamlineError("invalid-pipeline", `The option schema must be from zod 4; got ${describeKind(schema)}.`);
  }
  let { def } = (schema as unknown as core.$ZodTypes)._zod;
  while (def.type === "pipe") def = (def.in as core.$ZodTypes)._zod.def;
  if (def.type !== "object") return undefined;
  const fields = Object.entries(def.shape).map(([name, field]) => ({
    name,
    shape: inputShape(field),
    optional: field._zod.optin === "optional",
  }));
  return { fields, takesOthers: def.catchall !== undefined };
}

function inputShape(field: core.$ZodType): Shape | undefined {
  const { def } = (field as core.$ZodTypes)._zod;
  if (def.type === "pipe" && def.in._zod.def.type === "transform") return undefined;
  try {
    return shapeOf(field, "input");
  } catch (error) {
    // Having no Beam type does not keep a field from being validated.
    if (error instanceof BeamlineError) return undefined;
    throw error;
  }
}

/** `value` as `schema` parses it. `explain` may know better than zod what is wrong with a field. */
export function validate<T>(schema: ZodType<T>, value: unknown, explain?: (field: string) => string | undefined): T {
  const result = schema.safeParse(value, { error: explainDate });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, 3).map(({ path, message }) => {
    const field = path.map(String).join(".");
    return field === "" ? message : `field "${field}": ${explain?.(field) ?? message}`;
  });
  throw new RecordError(problems.join("; "));
}

function explainDate(issue: core.$ZodRawIssue): string | undefined {
  if (issue.code !== "invalid_type" || issue.expected !== "date" || typeof issue.input !== "string") return undefined;
  return `${excerpt(issue.input)} is not a date such as 2030-01-31 or 2030-01-31T09:30:00Z`;
}

/** Reads records that arrive as values: each field is first turned into the kind of value that `schema` asks for. */
export function typedParser<T>(schema: ZodType<T>): (record: unknown) => T {
  const shapes = new Map(
    fieldsOf(schema)?.fields.flatMap(({ name, shape }) => (shape ? [[name, shape] as const] : [])),
  );
  return (record) => validate(schema, reviveFields(shapes, record));
}

/** `value` as the kind of value that `shape` asks for, if it stands for one. Otherwise it is left for zod to refuse. */
export function revive(shape: Shape, value: unknown): unknown {
  if (value === null || value === undefined) {
    if (shape.absent === "undefined") return undefined;
    return shape.absent === "null" ? null : value;
  }
  switch (shape.as) {
    case "number":
      return typeof value === "bigint" ? Number(value) : value;
    case "bigint":
    case "instant":
      return Number.isSafeInteger(value) || (typeof value === "string" && /^-?\d{1,100}$/.test(value))
        ? BigInt(value as number | string)
        : value;
    case "Date":
      return (typeof value === "string" && parseIsoTime(value)) || value;
    case "bytes":
      return typeof value === "string" && /^[\w+/-]*={0,2}$/.test(value)
        ? new Uint8Array(Buffer.from(value, "base64"))
        : value;
    case "string":
      if (value instanceof Date && shape.type.logicalType?.urn === LOGICAL_TYPE_URNS.date) {
        return value.toJSON()?.slice(0, 10);
      }
      return value instanceof Uint8Array && isUtf8(value) ? Buffer.from(value).toString() : value;
    case "array":
      return Array.isArray(value) ? value.map((item) => revive(shape.item, item)) : value;
    case "Map":
    case "record": {
      if (!isObject(value)) return value;
      const key = (text: string): unknown => (shape.key.as === "number" ? Number(text) : revive(shape.key, text));
      const entries = Object.entries(value).map(([name, item]) => [key(name), revive(shape.value, item)] as const);
      return shape.as === "Map" ? new Map(entries) : Object.fromEntries(entries);
    }
    case "row":
      return reviveFields(shape.fields, value);
    default:
      return value;
  }
}

function reviveFields(shapes: ReadonlyMap<string, Shape>, value: unknown): unknown {
  if (!isObject(value)) return value;
  const row = { ...value };
  for (const [name, shape] of shapes) {
    if (!Object.hasOwn(row, name)) continue;
    row[name] = revive(shape, row[name]);
    if (row[name] === undefined) delete row[name];
  }
  return row;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
