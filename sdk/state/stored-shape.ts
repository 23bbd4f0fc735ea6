import type { core } from "zod";
import { BeamlineError } from "../errors.js";

/** What a schema says about stored values, as far as that decides whether a later schema can read them. */
export interface StoredShape {
  /** zod's name for the type, or `"coder"` for a coder, or `"any"` for the default coder. */
  readonly type: string;
  /** Whether a missing value is accepted. */
  readonly optional?: true;
  readonly nullable?: true;
  /** An object's fields by name, or the parts of any other container by position. */
  readonly parts?: Readonly<Record<string, StoredShape>>;
  /** Whether a value with any other part is refused. */
  readonly closed?: true;
  /** The values of an enum or a literal, or the description of a coder. */
  readonly values?: readonly string[];
}

/** The shape of values that have no schema. */
export const ANY_SHAPE: StoredShape = { type: "any" };

const MAX_LAZY_DEPTH = 3;

/** Reads a schema through its definition, so that describing state loads no zod. */
export function shapeOfSchema(schema: core.$ZodType, outer: readonly core.$ZodType[] = []): StoredShape {
  if (outer.includes(schema)) return ANY_SHAPE;
  const shapeOfPart = (part: core.$ZodType): StoredShape => shapeOfSchema(part, [...outer, schema]);
  const { def } = (schema as core.$ZodTypes)._zod;
  const container = (parts: Record<string, core.$ZodType> | readonly core.$ZodType[]): StoredShape => ({
    type: def.type,
    parts: Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, shapeOfPart(part)])),
  });
  switch (def.type) {
    case "optional":
    case "default":
    case "prefault":
      return { ...shapeOfPart(def.innerType), optional: true };
    case "nullable":
      return { ...shapeOfPart(def.innerType), nullable: true };
    case "nonoptional": {
      const { optional: _, ...required } = shapeOfPart(def.innerType);
      return required;
    }
    case "lazy":
      // A getter may make a new schema each time, so only the depth shows that there is no end.
      return outer.filter((each) => each._zod.def.type === "lazy").length < MAX_LAZY_DEPTH
        ? shapeOfPart(def.getter())
        : ANY_SHAPE;
    case "readonly":
      return shapeOfPart(def.innerType);
    case "catch":
    case "unknown":
    case "any":
      return { ...ANY_SHAPE, optional: true, nullable: true };
    case "object":
      return { ...container(def.shape), ...(def.catchall?._zod.def.type === "never" && { closed: true }) };
    case "array":
      return container([def.element]);
    case "set":
      return container([def.valueType]);
    case "record":
    case "map":
      return container([def.keyType, def.valueType]);
    case "tuple":
      return { ...container(def.items), ...(!def.rest && { closed: true }) };
    case "enum":
      return { type: "enum", values: Object.values(def.entries).map(String) };
    case "literal":
      return { type: "enum", values: def.values.map(String) };
    case "pipe":
    case "transform":
      throw new BeamlineError(
        "invalid-pipeline",
        "A schema for state checks values both when they are written and when they are read, so it cannot transform " +
          "them. Remove the transform, or give the state a coder.",
      );
    default:
      return { type: def.type };
  }
}

/** Why values stored under `before` cannot all be read under `after`, or undefined if they can. */
export function shapeConflict(before: StoredShape, after: StoredShape, path: string): string | undefined {
  if ((before.type === "coder" || after.type === "coder") && before.values?.[0] !== after.values?.[0]) {
    return `${path} has another coder`;
  }
  if (before.type === "any" || after.type === "any") return undefined;
  if (before.optional && !after.optional) return `${path} was optional and is now required`;
  if (before.nullable && !after.nullable) return `${path} was nullable and no longer is`;
  if (after.type === "union" || (before.type === "enum" && after.type === "string")) return undefined;
  if (before.type !== after.type) return `${path} was of type ${before.type} and is now ${after.type}`;
  const dropped = before.values?.find((value) => !after.values?.includes(value));
  if (dropped !== undefined) return `${path} no longer allows "${dropped}"`;
  const pathOf = (name: string): string => (after.type === "object" ? `${path}.${name}` : `${path}[${name}]`);
  const gone = after.closed && Object.keys(before.parts ?? {}).find((name) => !Object.hasOwn(after.parts ?? {}, name));
  if (gone) return `${pathOf(gone)} is gone, which a tuple or a strict object does not allow`;
  for (const [name, part] of Object.entries(after.parts ?? {})) {
    const earlier = before.parts && Object.hasOwn(before.parts, name) ? before.parts[name] : undefined;
    if (!earlier && !part.optional) return `${pathOf(name)} is new, so it needs .optional() or .default(...)`;
    const conflict = earlier && shapeConflict(earlier, part, pathOf(name));
    if (conflict) return conflict;
  }
  return undefined;
}
