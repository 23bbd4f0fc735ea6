import type { core } from "zod";
import { encodeMessage } from "../../../proto/codec.js";
import type { Schema } from "../../../proto/messages.js";
import { CODER_URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../errors.js";
import type { Coder } from "../coder.js";
import { withoutLengthPrefix } from "../composite-coders.js";
import { describeType, type RowReading } from "./shape.js";
import { rowCodec } from "./type-codec.js";
import { type Side, shapeOf } from "./zod-shape.js";

/** A zod object, from `zod` or `zod/mini`. */
export type RowSchema = core.$ZodObject;

interface RowCoder<T> extends Coder<T> {
  readonly schema: Schema;
  readonly reading: RowReading | undefined;
}

/** The coder of Beam rows whose values are the output of `zodObject`. It checks types, and runs no refinements. */
export function rowCoderFor<S extends core.$ZodType>(zodObject: S): Coder<core.output<S>> {
  const { schema, reading } = declaredRow(zodObject, "output");
  return rowCoder(schema, reading);
}

/** The Beam schema of `zodObject`. On the `"input"` side a field with a default is nullable, as a configuration needs. */
export function schemaFromZod(zodObject: core.$ZodType, side: Side = "output"): Schema {
  return declaredRow(zodObject, side).schema;
}

/**
 * The coder of rows that another SDK or a runner laid out. Values are read as the row coder `like` reads them, by field
 * name. Without one, INT64 is a bigint, a map is a Map, and a logical type that we do not know is its representation.
 */
export function rowCoderFromSchema(schema: Schema, like?: Coder<unknown>): Coder<Record<string, unknown>> {
  return rowCoder(schema, like && asRowCoder(like)?.reading);
}

/** The schema of a row coder, with or without a length prefix. Undefined for any other coder. */
export function schemaOfCoder(coder: Coder<unknown>): Schema | undefined {
  return asRowCoder(coder)?.schema;
}

/** The schema and reading that `zodObject` declares. */
export function declaredRow(zodObject: core.$ZodType, side: Side): { schema: Schema; reading: RowReading } {
  const shape = shapeOf(zodObject, side);
  const schema = shape.type.rowType?.schema;
  if (shape.as === "row" && schema && !shape.absent) return { schema, reading: shape };
  const got = `${shape.absent ? "a nullable " : ""}${describeType(shape.type)}`;
  throw new BeamlineError(
    "invalid-pipeline",
    `A row's schema must be a z.object(...); got ${got}. For single values, use one of coders.`,
  );
}

function rowCoder<T>(schema: Schema, reading: RowReading | undefined): RowCoder<T> {
  const { encode, decode } = rowCodec(schema, reading) as Coder<T>;
  return {
    urn: CODER_URNS.row,
    payload: encodeMessage("Schema", schema),
    components: [],
    encode,
    decode,
    schema,
    reading,
  };
}

function asRowCoder(coder: Coder<unknown>): RowCoder<unknown> | undefined {
  const bare = withoutLengthPrefix(coder);
  return bare.urn === CODER_URNS.row ? (bare as RowCoder<unknown>) : undefined;
}
