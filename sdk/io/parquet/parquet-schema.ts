import type { SchemaElement } from "hyparquet-writer";
import { fitsFloat } from "../../coders/rows/atomic-codecs.js";
import { inside, wrongChoice, wrongField } from "../../coders/rows/field-codec.js";
import type { Shape } from "../../coders/rows/shape.js";
import { isInt64 } from "../../coders/scalar-coders.js";
import { requireWellFormed } from "../../coders/utf8.js";

/** The Parquet schema of a field, flattened as a file's footer holds it. */
export function parquetSchemaOf(name: string, shape: Shape): SchemaElement[] {
  const field = { name, repetition_type: shape.absent ? "OPTIONAL" : "REQUIRED" } as const;
  switch (shape.as) {
    case "string":
      return [{ ...field, type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } }];
    case "number":
      return [{ ...field, type: numberType(shape) }];
    case "bigint":
    case "instant":
      return [{ ...field, type: "INT64" }];
    case "boolean":
      return [{ ...field, type: "BOOLEAN" }];
    case "bytes":
      return [{ ...field, type: "BYTE_ARRAY" }];
    case "Date": {
      const logical_type = { type: "TIMESTAMP", isAdjustedToUTC: true, unit: "MILLIS" } as const;
      return [{ ...field, type: "INT64", converted_type: "TIMESTAMP_MILLIS", logical_type }];
    }
    case "array":
      return [
        { ...field, converted_type: "LIST", num_children: 1 },
        { name: "list", repetition_type: "REPEATED", num_children: 1 },
        ...parquetSchemaOf("element", shape.item),
      ];
    case "Map":
    case "record":
      return [
        { ...field, converted_type: "MAP", num_children: 1 },
        { name: "key_value", repetition_type: "REPEATED", num_children: 2 },
        ...parquetSchemaOf("key", shape.key),
        ...parquetSchemaOf("value", shape.value),
      ];
    case "row":
      return [
        { ...field, num_children: shape.fields.size },
        ...[...shape.fields].flatMap(([child, childShape]) => parquetSchemaOf(child, childShape)),
      ];
  }
}

function numberType({ type: { atomicType } }: Shape): "INT32" | "INT64" | "FLOAT" | "DOUBLE" {
  if (atomicType === "BYTE" || atomicType === "INT16" || atomicType === "INT32") return "INT32";
  return atomicType === "INT64" || atomicType === "FLOAT" ? atomicType : "DOUBLE";
}

/** A checked copy of `value`, as the library wants it. `tally` grows by about the bytes that the copy takes. */
export function toParquet(shape: Shape, value: unknown, tally: { bytes: number }): unknown {
  tally.bytes += 16;
  if (shape.absent && (value === null || value === undefined)) return null;
  const expect = (holds: boolean, wanted: string): void => {
    if (!holds) throw wrongField(wanted, value);
  };
  if ("choices" in shape && shape.choices && !shape.choices.includes(value)) throw wrongChoice(shape.choices, value);
  switch (shape.as) {
    case "string":
      expect(typeof value === "string", "a string");
      tally.bytes += (value as string).length;
      return requireWellFormed(value as string);
    case "bytes":
      expect(value instanceof Uint8Array, "bytes");
      tally.bytes += (value as Uint8Array).length;
      return value;
    case "number": {
      const type = numberType(shape);
      expect(typeof value === "number", "a number");
      if (type === "INT32") expect(value === ((value as number) | 0), "a whole number of 32 bits");
      if (type === "FLOAT") expect(fitsFloat(value as number), "a number within the range of a 32-bit float");
      if (type === "INT64") expect(Number.isSafeInteger(value), "a whole number");
      return type === "INT64" ? BigInt(value as number) : value;
    }
    case "bigint":
    case "instant":
      expect(isInt64(value), "a bigint of 64 bits");
      return value;
    case "boolean":
      expect(typeof value === "boolean", "a boolean");
      return value;
    case "Date":
      expect(value instanceof Date && !Number.isNaN(value.getTime()), "a valid Date");
      return value;
    case "array":
      expect(Array.isArray(value), "an array");
      return (value as unknown[]).map((item, index) => inside(`[${index}]`, () => toParquet(shape.item, item, tally)));
    case "Map":
    case "record": {
      expect(typeof value === "object" && value !== null, "a map");
      const entries = value instanceof Map ? [...value] : Object.entries(value as object);
      return entries.map(([key, item]) => ({
        key: toParquet(shape.key, key, tally),
        value: toParquet(shape.value, item, tally),
      }));
    }
    case "row": {
      expect(typeof value === "object" && value !== null, "an object");
      const row: Record<string, unknown> = {};
      for (const [name, field] of shape.fields) {
        row[name] = inside(`.${name}`, () => toParquet(field, (value as Record<string, unknown>)[name], tally));
      }
      return row;
    }
  }
}
