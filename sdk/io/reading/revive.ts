import type { core } from "zod";
import { LOGICAL_TYPE_URNS } from "../../../proto/urns.js";
import type { Shape } from "../../coders/rows/shape.js";
import { shapeOf } from "../../coders/rows/zod-shape.js";
import { utf8Text } from "../../coders/utf8.js";
import { BeamlineError } from "../../errors.js";
import { parseIsoTime } from "./iso-time.js";

/** Turns a value from a file into the kind that a schema asks for, if it stands for one. Otherwise zod refuses it. */
type Reviver = (value: unknown) => unknown;

/** What a schema takes, as far as a reader must know. */
export interface Wanted {
  /** Of a single value. Undefined for a container, and where the schema is given what the file holds as it is. */
  readonly shape: Shape | undefined;
  /** Whether it is an object, an array or the like. */
  readonly isContainer: boolean;
  readonly absent: Shape["absent"];
  readonly revive: Reviver;
}

/** What `schema` takes. Containers are followed part by part, so one part with no Beam type spoils no other. */
export function wantedBy(schema: core.$ZodType): Wanted {
  const { def, absent: allowed } = unwrap(schema);
  const container = containerReviver(def);
  const shape = container || def.type === "transform" ? undefined : inputShape(schema);
  const present = container ?? (shape && ((value: unknown) => reviveSingle(shape, value)));
  if (!present) return { shape, isContainer: false, absent: undefined, revive: (value) => value };
  const absent = shape ? shape.absent : allowed;
  function revive(value: unknown): unknown {
    if (value !== null && value !== undefined) return (present as Reviver)(value);
    if (absent === "undefined") return undefined;
    return absent === "null" ? null : value;
  }
  return { shape, isContainer: container !== undefined && def.type !== "union", absent, revive };
}

type Definition = core.$ZodTypes["_zod"]["def"];

/** The schema that first sees a value, and which missing values its wrappers let through. */
function unwrap(schema: core.$ZodType, absent?: Shape["absent"]): { def: Definition; absent: Shape["absent"] } {
  const { def } = (schema as core.$ZodTypes)._zod;
  const or = (other: "null" | "undefined"): Shape["absent"] => (absent && absent !== other ? "either" : other);
  switch (def.type) {
    case "nullable":
      return unwrap(def.innerType, or("null"));
    case "optional":
    case "default":
    case "prefault":
      return unwrap(def.innerType, or("undefined"));
    case "nonoptional":
    case "readonly":
    case "catch":
      return unwrap(def.innerType, absent);
    case "pipe":
      return unwrap(def.in, absent);
    case "lazy":
      return unwrap(def.getter(), absent);
    case "union": {
      const [only, ...others] = def.options.filter((option) => option._zod.def.type !== "null");
      return only && others.length === 0 && def.options.length > 1 ? unwrap(only, or("null")) : { def, absent };
    }
    default:
      return { def, absent };
  }
}

function inputShape(schema: core.$ZodType): Shape | undefined {
  try {
    return shapeOf(schema, "input");
  } catch (error) {
    // Having no Beam type does not keep a value from being validated.
    if (error instanceof BeamlineError) return undefined;
    throw error;
  }
}

/** The reviver of a part. It is made on first use, since a schema may contain itself. */
function part(schema: core.$ZodType): Reviver {
  let revive: Reviver | undefined;
  return (value) => {
    revive ??= wantedBy(schema).revive;
    return revive(value);
  };
}

function containerReviver(def: Definition): Reviver | undefined {
  switch (def.type) {
    case "object":
      return objectReviver(def);
    case "array":
    case "set": {
      const item = part(def.type === "set" ? def.valueType : def.element);
      const collect = (items: unknown[]): unknown => (def.type === "set" ? new Set(items) : items);
      return (value) => (Array.isArray(value) ? collect(value.map(item)) : value);
    }
    case "tuple": {
      const items = def.items.map(part);
      return (value) => (Array.isArray(value) ? value.map((item, at) => (items[at] ? items[at](item) : item)) : value);
    }
    case "record":
    case "map": {
      const key = def.type === "map" ? keyReviver(def.keyType) : String;
      const item = part(def.valueType);
      return (value) => {
        if (!isObject(value)) return value;
        const entries = Object.entries(value).map(([name, each]) => [key(name), item(each)] as const);
        return def.type === "map" ? new Map(entries) : Object.fromEntries(entries);
      };
    }
    case "union":
      return "discriminator" in def ? variantReviver(def as core.$ZodDiscriminatedUnionDef) : undefined;
    default:
      return undefined;
  }
}

function objectReviver(def: core.$ZodObjectDef): Reviver {
  const fields = Object.entries(def.shape).map(([name, schema]) => [name, part(schema)] as const);
  return (value) => {
    if (!isObject(value)) return value;
    const row = { ...value };
    for (const [name, revive] of fields) {
      if (!Object.hasOwn(row, name)) continue;
      row[name] = revive(row[name]);
      if (row[name] === undefined) delete row[name];
    }
    return row;
  };
}

function variantReviver({ options, discriminator }: core.$ZodDiscriminatedUnionDef): Reviver {
  const variants = new Map<unknown, Reviver>();
  for (const option of options) {
    const revive = part(option);
    for (const tag of option._zod.propValues?.[discriminator] ?? []) variants.set(tag, revive);
  }
  return (value) => (isObject(value) ? (variants.get(value[discriminator])?.(value) ?? value) : value);
}

/** A map's keys are text in a file, whatever they were. */
function keyReviver(schema: core.$ZodType): (key: string) => unknown {
  const { shape, revive } = wantedBy(schema);
  if (shape?.as === "number") return (key) => (key.trim() === "" ? key : Number(key));
  if (shape?.as === "boolean") return (key) => (key === "true" || key === "false" ? key === "true" : key);
  return revive;
}

function reviveSingle(shape: Shape, value: unknown): unknown {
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
      return typeof value === "string" && isBase64(value) ? new Uint8Array(Buffer.from(value, "base64")) : value;
    case "string":
      if (value instanceof Date && shape.type.logicalType?.urn === LOGICAL_TYPE_URNS.date) {
        return value.toJSON()?.slice(0, 10);
      }
      return value instanceof Uint8Array ? (utf8Text(value) ?? value) : value;
    default:
      return value;
  }
}

/** Node decodes anything, and drops what it cannot use, such as a last character that is less than a byte. */
function isBase64(text: string): boolean {
  const digits = /^([\w+/-]*)={0,2}$/.exec(text)?.[1];
  return digits !== undefined && digits.length % 4 !== 1;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
