import { type output as ZodOutput, type ZodType, z } from "zod";
import { encodeMessage } from "../../proto/codec.js";
import type { FieldType } from "../../proto/messages.js";
import { LOGICAL_TYPE_URNS } from "../../proto/urns.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { rowCoderFor, rowCoderFromSchema, schemaFromZod } from "../coders/rows/row-coder.js";

/** A configuration value with its Beam type. It is plain data, so that it travels inside a step's declaration. */
export interface TypedValue {
  /** Its Beam type, encoded. */
  readonly beamlineType: Uint8Array;
  /** The value, as Beam rows of that type are read without a schema. */
  readonly value: unknown;
}

const withType = (type: FieldType, value: unknown): TypedValue => ({
  beamlineType: encodeMessage("FieldType", type),
  value,
});

/** Whether `value` came from `typed` or `pythonCallable`. */
export function isTypedValue(value: unknown): value is TypedValue {
  return typeof value === "object" && value !== null && "beamlineType" in value;
}

/**
 * Gives a configuration value a Beam type other than the one that it suggests: `typed(z.int32(), 5)` for a Java
 * `int`, `typed(z.number(), 1)` for a double, `typed(z.array(z.int()), [])` for an empty list.
 */
export function typed<Type extends ZodType>(type: Type, value: ZodOutput<Type>): TypedValue {
  const row = z.object({ value: type });
  const schema = schemaFromZod(row);
  const bytes = encodeToBytes<unknown>(rowCoderFor(row), { value });
  const natural = decodeFromBytes(rowCoderFromSchema(schema), bytes) as { value: unknown };
  return withType(schema.fields?.[0]?.type ?? {}, natural.value);
}

/** A Python function as an argument of `pythonTransform`: a lambda, a qualified name, or code that ends in a `def`. */
export function pythonCallable(source: string): TypedValue {
  const logicalType = { urn: LOGICAL_TYPE_URNS.pythonCallable, representation: { atomicType: "STRING" } } as const;
  return withType({ logicalType }, source);
}
