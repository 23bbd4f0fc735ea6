import { types } from "node:util";
import type { Field, FieldType, MapType, Schema } from "../../../proto/messages.js";
import { kindOf } from "../cbor/refusal.js";
import { checkCount, readItems } from "../iterable-coders.js";
import { sortRuns } from "../sort-runs.js";
import { setProperty } from "../source-text.js";
import { atomicCodec } from "./atomic-codecs.js";
import { type FieldCodec, fieldError, inside, within, wrongField } from "./field-codec.js";
import { type Column, generateRowCodec } from "./generate-row-codec.js";
import { logicalCodec } from "./logical-codecs.js";
import { describeType, type RowReading, type Shape } from "./shape.js";

/** Marks a schema whose rows have neither a count nor a bitmap of nulls. */
const STATIC_ENCODING = "beam:option:row:static_encoding";

/** The codec of rows laid out as `schema` says, read by field name as `reading` declares, or in the natural way. */
export function rowCodec(schema: Schema, reading: RowReading | undefined): FieldCodec {
  const fields = schema.fields ?? [];
  const columns = inWireOrder(schema).map(({ name = "", type }): Column => {
    const shape = reading?.fields.get(name);
    const codec = inside(`.${name}`, () => codecFor(type, shape));
    return { name, codec, absent: absentFor(type, shape), whenNull: whenNull(type, shape) };
  });
  const names = fields.map(({ name = "" }) => name);
  if (new Set(names).size < names.length) throw fieldError(" has two fields of one name.");
  const filled = new Map<string, () => unknown>();
  for (const [name, shape] of reading?.fields ?? []) {
    if (names.includes(name)) continue;
    if (shape.absent || shape.fallback) filled.set(name, whenNull(undefined, shape));
    else throw fieldError(` is missing: the row has ${names.join(", ") || "no fields"}.`, "coding", `.${name}`);
  }
  return generateRowCodec({
    columns,
    filled,
    properties: reading ? [...reading.fields.keys()] : names,
    // With no zod schema to say that other properties may be left behind, one is most likely a misspelt field.
    strict: reading?.strict ?? true,
    bare: schema.options?.some(({ name, value }) => name === STATIC_ENCODING && value?.atomicValue?.boolean) ?? false,
  });
}

function inWireOrder({ fields = [], encodingPositionsSet }: Schema): Field[] {
  if (!encodingPositionsSet) return fields;
  const sorted = fields.toSorted((a, b) => (a.encodingPosition ?? 0) - (b.encodingPosition ?? 0));
  if (sorted.every((field, index) => (field.encodingPosition ?? 0) === index)) return sorted;
  throw fieldError(` has encoding positions that do not run from 0 to ${fields.length - 1}.`);
}

function codecFor(type: FieldType | undefined, shape: Shape | undefined): FieldCodec {
  const codec = type && fittingCodec(type, shape);
  if (codec) return codec;
  if (!shape) throw fieldError(` has ${describeType(type)} for its type, which cannot be read.`);
  throw fieldError(` is ${describeType(type)}, which cannot be read as the declared ${describeType(shape.type)}.`);
}

function fittingCodec(type: FieldType, shape: Shape | undefined): FieldCodec | undefined {
  const list = type.arrayType ?? type.iterableType;
  if (type.atomicType) return atomicCodec(type.atomicType, shape);
  if (type.logicalType) return logicalCodec(type.logicalType, shape, itemCodec);
  if (type.rowType && (!shape || shape.as === "row")) return rowCodec(type.rowType.schema ?? {}, shape);
  if (list && (!shape || shape.as === "array"))
    return listCodec(inside("[]", () => itemCodec(list.elementType, shape?.item)));
  if (type.mapType && (!shape || shape.as === "Map" || shape.as === "record")) return mapCodec(type.mapType, shape);
  return undefined;
}

/** Outside a row there is no bitmap, so a nullable value has a flag before it. */
function itemCodec(type: FieldType | undefined, shape: Shape | undefined): FieldCodec {
  const codec = codecFor(type, shape);
  if (!type?.nullable) return codec;
  const absent = absentFor(type, shape);
  const readNull = whenNull(type, shape);
  return {
    encode(value, writer) {
      const isNull =
        absent === "either" ? value == null : absent === "null" ? value === null : absent && value === undefined;
      writer.writeByte(isNull ? 0 : 1);
      if (!isNull) codec.encode(value, writer);
    },
    decode: (reader) => (reader.readBoolean() ? codec.decode(reader) : readNull()),
  };
}

function absentFor(type: FieldType | undefined, shape: Shape | undefined): Shape["absent"] {
  if (!type?.nullable) return undefined;
  return shape ? shape.absent : "either";
}

function whenNull(type: FieldType | undefined, shape: Shape | undefined): () => unknown {
  const absent = shape ? shape.absent : absentFor(type, shape);
  // A schema that allows null keeps a null that was sent; its default is for a field that was not.
  if (shape?.fallback && (!type || absent === undefined || absent === "undefined")) return shape.fallback;
  if (absent) return absent === "undefined" ? () => undefined : () => null;
  return () => {
    throw fieldError(
      ` is null or missing, which its schema does not allow.${shape ? " Declare it .nullable() or .optional()." : ""}`,
    );
  };
}

function listCodec(item: FieldCodec): FieldCodec {
  return {
    encode(values, writer) {
      if (!Array.isArray(values)) throw wrongField("an array", values);
      writer.writeInt32(values.length);
      let index = 0;
      try {
        for (; index < values.length; index++) item.encode(values[index], writer);
      } catch (thrown) {
        throw within(`[${index}]`, thrown);
      }
    },
    decode(reader) {
      try {
        return readItems(reader, item);
      } catch (thrown) {
        throw within("[]", thrown);
      }
    },
  };
}

function mapCodec(type: MapType, shape: Extract<Shape, { as: "Map" | "record" }> | undefined): FieldCodec {
  const keys = inside(".keys()", () => itemCodec(type.keyType, shape?.key));
  const values = inside(".values()", () => itemCodec(type.valueType, shape?.value));
  const entriesOf = (map: unknown): Iterable<[unknown, unknown]> => {
    if (shape?.as !== "record" && types.isMap(map)) return map;
    if (shape?.as !== "Map" && typeof map === "object" && map && kindOf(map) === "record") return Object.entries(map);
    throw wrongField(shape?.as === "record" ? "a plain object" : "a Map", map);
  };
  return {
    encode(map, writer) {
      const entries = [...entriesOf(map)];
      writer.writeInt32(entries.length);
      const starts = entries.map(([key, value]) => {
        const start = writer.length;
        let keyFits = false;
        try {
          keys.encode(key, writer);
          keyFits = true;
          values.encode(value, writer);
        } catch (thrown) {
          throw within(keyFits ? `[${typeof key === "object" ? "" : String(key)}]` : ".keys()", thrown);
        }
        return start;
      });
      // A row may be a key, and Beam's maps have no order to keep.
      sortRuns(starts, writer);
    },
    decode(reader) {
      const map = new Map<unknown, unknown>();
      for (let left = checkCount(reader.readInt32(), reader); left > 0; left--)
        map.set(keys.decode(reader), values.decode(reader));
      if (shape?.as !== "record") return map;
      const record = {};
      for (const [key, value] of map) setProperty(record, key as string, value);
      return record;
    },
  };
}
