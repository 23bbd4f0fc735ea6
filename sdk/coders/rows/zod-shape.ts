import type { core } from "zod";
import type { AtomicType, Field } from "../../../proto/messages.js";
import { LOGICAL_TYPE_URNS } from "../../../proto/urns.js";
import type { BeamlineError } from "../../errors.js";
import { fieldError, inside } from "./field-codec.js";
import { DECLARATION, type Declaration } from "./fields.js";
import { schemaOf } from "./schema-id.js";
import type { Shape } from "./shape.js";

/** Which values of a zod schema are meant: those that it accepts, or those that it produces. */
export type Side = "input" | "output";

interface Walk {
  readonly side: Side;
  readonly ancestors: readonly core.$ZodType[];
}

/** Schemas that a getter or `z.lazy` makes afresh never repeat, so only their depth shows that they have no end. */
const MAX_NESTING = 200;

const NUMBER_FORMATS: Readonly<Record<string, AtomicType>> = {
  safeint: "INT64",
  uint32: "INT64",
  int32: "INT32",
  float32: "FLOAT",
};

/** The Beam type and the reading of a zod schema. It reads zod's definitions as data, so zod is never loaded. */
export function shapeOf(schema: core.$ZodType, side: Side): Shape {
  return visit(schema, { side, ancestors: [] });
}

function visit(schema: core.$ZodType, { side, ancestors }: Walk): Shape {
  if (!schema?._zod?.def) throw refusal(" needs a schema from zod 4.");
  if (ancestors.includes(schema) || ancestors.length > MAX_NESTING)
    throw refusal(" contains itself, which a Beam schema cannot.");
  const own = (): Shape => ownShape(schema, { side, ancestors: [...ancestors, schema] });
  const check = checksOf(schema).findLast((def) => def.check === DECLARATION);
  return check?.declaration ? check.declaration(own) : own();
}

function ownShape(schema: core.$ZodType, walk: Walk): Shape {
  const def = (schema as core.$ZodTypes)._zod.def;
  switch (def.type) {
    case "string":
    case "template_literal":
      return { as: "string", type: { atomicType: "STRING" } };
    case "number": {
      const formats = [def as CheckDefinition, ...checksOf(schema)].flatMap(
        ({ format = "" }) => NUMBER_FORMATS[format] ?? [],
      );
      return { as: "number", type: { atomicType: formats.includes("INT32") ? "INT32" : (formats[0] ?? "DOUBLE") } };
    }
    case "bigint":
      return { as: "bigint", type: { atomicType: "INT64" } };
    case "boolean":
      return { as: "boolean", type: { atomicType: "BOOLEAN" } };
    case "date":
      return {
        as: "Date",
        type: { logicalType: { urn: LOGICAL_TYPE_URNS.millisInstant, representation: { atomicType: "INT64" } } },
      };
    case "enum":
    case "literal":
      return choiceShape([...(schema._zod.values ?? [])]);
    case "union":
      return schema._zod.values ? choiceShape([...schema._zod.values]) : unionShape(def.options, walk);
    case "array": {
      const item = inside("[]", () => visit(def.element, walk));
      return { as: "array", item, type: { arrayType: { elementType: item.type } } };
    }
    case "map":
    case "record":
      return mapShape(def, walk);
    case "object":
      return rowShape(def, walk);
    case "nullable":
      return orAbsent(visit(def.innerType, walk), "null");
    case "optional":
      return orAbsent(visit(def.innerType, walk), "undefined");
    case "nonoptional":
      return required(visit(def.innerType, walk));
    case "default":
    case "prefault": {
      const inner = visit(def.innerType, walk);
      if (walk.side === "input") return orAbsent(inner, "undefined");
      return {
        ...required(inner),
        fallback: () => (schema._zod.run({ value: undefined, issues: [] }, {}) as core.ParsePayload).value,
      };
    }
    case "readonly":
    case "catch":
      return visit(def.innerType, walk);
    case "lazy":
      return visit(def.getter(), walk);
    case "pipe":
      return visit(walk.side === "input" && def.in._zod.def.type !== "transform" ? def.in : def.out, walk);
    case "transform":
      throw refusal(" is the result of a transform, whose type zod does not know. Add .pipe(...) with its schema.");
    case "custom":
      if (acceptsOnlyBytes(def.fn)) return { as: "bytes", type: { atomicType: "BYTES" } };
      throw refusal(" is a custom type, which Beam has no field type for. For bytes, use z.instanceof(Uint8Array).");
    default:
      throw noBeamType(`z.${def.type}()`);
  }
}

function rowShape(def: core.$ZodObjectDef, walk: Walk): Shape {
  const others = def.catchall?._zod.def.type;
  if (others !== undefined && others !== "never")
    throw refusal(" allows unknown properties, which a Beam row would lose. Use z.object.");
  const shapes = new Map<string, Shape>();
  const fields = Object.entries(def.shape).map(([name, schema]): Field => {
    const shape = inside(`.${name}`, () => visit(schema, walk));
    const description = descriptionOf(schema);
    shapes.set(name, shape);
    return { name, type: shape.type, ...(description && { description }) };
  });
  const reading = { as: "row", fields: shapes, strict: others === "never" } as const;
  const signature = JSON.stringify(reading, (key, value) =>
    key === "type" ? undefined : value instanceof Map ? [...value] : value,
  );
  return { ...reading, type: { rowType: { schema: schemaOf(fields, signature) } } };
}

function mapShape(def: core.$ZodMapDef | core.$ZodRecordDef, walk: Walk): Shape {
  const key = inside(".keys()", () => visit(def.keyType, walk));
  const value = inside(".values()", () => visit(def.valueType, walk));
  if (def.type === "record" && key.as !== "string")
    throw refusal(" is a record whose keys are not strings. Use z.map.");
  return {
    as: def.type === "map" ? "Map" : "record",
    key,
    value,
    type: { mapType: { keyType: key.type, valueType: value.type } },
  };
}

function choiceShape(values: readonly unknown[]): Shape {
  const choices = values.filter((value) => value !== null && value !== undefined);
  const as = typeof choices[0];
  if ((as !== "string" && as !== "number" && as !== "boolean") || choices.some((choice) => typeof choice !== as)) {
    throw noBeamType("a choice of values that are not all strings, all numbers or all booleans");
  }
  const atomicType =
    as === "string"
      ? "STRING"
      : as === "boolean"
        ? "BOOLEAN"
        : choices.every(Number.isSafeInteger)
          ? "INT64"
          : "DOUBLE";
  return withAbsent({ as, choices, type: { atomicType } }, values.includes(null), values.includes(undefined));
}

function unionShape(options: readonly core.$ZodType[], walk: Walk): Shape {
  const kinds = options.map((option) => option._zod.def.type);
  const [only, ...others] = options.filter((_, index) => kinds[index] !== "null" && kinds[index] !== "undefined");
  if (!only || others.length > 0) throw noBeamType("a union");
  return withAbsent(visit(only, walk), kinds.includes("null"), kinds.includes("undefined"));
}

function withAbsent(shape: Shape, orNull: boolean, orUndefined: boolean): Shape {
  const nullable = orNull ? orAbsent(shape, "null") : shape;
  return orUndefined ? orAbsent(nullable, "undefined") : nullable;
}

function orAbsent(shape: Shape, absent: "null" | "undefined"): Shape {
  return {
    ...shape,
    absent: shape.absent && shape.absent !== absent ? "either" : absent,
    type: { ...shape.type, nullable: true },
  };
}

/** Takes away `undefined`, and leaves `null`. */
function required(shape: Shape): Shape {
  if (shape.absent !== "undefined") return shape.absent ? { ...shape, absent: "null" } : shape;
  const { nullable: _, ...type } = shape.type;
  return { ...shape, absent: undefined, type };
}

// z.instanceof keeps its class only inside its test.
function acceptsOnlyBytes(test: (value: unknown) => unknown): boolean {
  try {
    return test(new Uint8Array()) === true && [{}, [], "", new Int8Array()].every((other) => test(other) === false);
  } catch {
    return false;
  }
}

function descriptionOf(schema: core.$ZodType): string | undefined {
  const { description } = schema as { description?: string };
  const { innerType } = schema._zod.def as { innerType?: core.$ZodType };
  return description ?? (innerType && descriptionOf(innerType));
}

interface CheckDefinition {
  readonly check?: string;
  readonly format?: string;
  readonly declaration?: Declaration;
}

function checksOf(schema: core.$ZodType): CheckDefinition[] {
  return (schema._zod.def.checks ?? []).map((check) => check._zod.def);
}

function noBeamType(what: string): BeamlineError {
  return refusal(
    ` is ${what}, which Beam has no field type for. Change the field, or leave the collection without a schema.`,
  );
}

function refusal(problem: string): BeamlineError {
  return fieldError(problem, "invalid-pipeline");
}
