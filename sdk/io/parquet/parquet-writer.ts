import type { ZodObject } from "zod";
import type { RowReading, Shape } from "../../coders/rows/shape.js";
import { shapeOf } from "../../coders/rows/zod-shape.js";
import { BeamlineError } from "../../errors.js";
import type { WriteFormat } from "../writing/format.js";
import { parquetSchemaOf, toParquet } from "./parquet-schema.js";

/** A row group is held in memory until it is written, and a bundle may have several files open. */
const ROW_GROUP_BYTES = 16 * 1024 * 1024;

/** Snappy-compressed Parquet files whose columns are the fields of `schema`. */
export function parquetWriteFormat(schema: ZodObject): WriteFormat<unknown> {
  if (schema?._zod?.def.type !== "object" || Object.keys(schema.shape).length === 0) {
    throw new BeamlineError("invalid-pipeline", "writeParquet needs the option schema: a z.object of its columns.");
  }
  const shape = shapeOf(schema, "output") as Shape & RowReading;
  const elements = parquetSchemaOf("schema", shape);
  return {
    suffix: ".parquet",
    async load() {
      const { ByteWriter, ParquetWriter } = await import("hyparquet-writer");
      return () => {
        const bytes = new ByteWriter();
        const file = new ParquetWriter({ writer: bytes, schema: elements });
        const tally = { bytes: 0 };
        let rows: Record<string, unknown>[] = [];
        return {
          add(record) {
            rows.push(toParquet(shape, record, tally) as Record<string, unknown>);
            return tally.bytes >= ROW_GROUP_BYTES;
          },
          async take(last) {
            const columnData = [...shape.fields.keys()].map((name) => ({ name, data: rows.map((row) => row[name]) }));
            await file.write({ columnData, rowGroupSize: rows.length });
            if (last) await file.finish();
            rows = [];
            tally.bytes = 0;
            const written = new Uint8Array(bytes.getBuffer());
            // The writer keeps its place in the file apart from its place in the buffer, so that the buffer can be emptied.
            bytes.index = 0;
            return written;
          },
        };
      };
    },
  };
}
