import { inspect } from "node:util";
import type { ZodType } from "zod";
import { BeamlineError } from "../../errors.js";
import { type BadRecord, type Parsed, type ReadFormat, RecordError } from "../reading/format.js";
import { fieldsOf, typedParser } from "../reading/record-schema.js";
import { badFile } from "../reading/source-file.js";

/** Rows are made a few at a time, as a whole row group of objects would be several times the size of its columns. */
const BATCH_ROWS = 1_000;

/** Parquet files, split between row groups. With a schema, only the columns that it names are fetched. */
export function parquetReadFormat<T>(schema: ZodType<T> | undefined): ReadFormat<T> {
  const object = schema && fieldsOf(schema);
  if (schema && !object) throw new BeamlineError("invalid-pipeline", "The schema of readParquet must be a z.object.");
  const parse = schema ? typedParser(schema) : (row: unknown) => row as T;
  const fields = new Map(object?.fields.map((field) => [field.name, field]));
  return {
    splittable: async () => true,
    async *read(file, from) {
      const { openParquet } = await import("./parquet-file.js");
      const parquet = await openParquet(file);
      const missing = [...fields.values()].find(({ name, optional }) => !optional && !parquet.columns.includes(name));
      if (missing) throw badFile(file, `has no column "${missing.name}". It has ${parquet.columns.join(", ")}.`);
      const names = parquet.columns.filter((name) => !object || object.takesOthers || fields.has(name));
      const blank = Object.fromEntries(names.map((name) => [name, null as unknown]));

      async function readGroup(group: number): Promise<ArrayLike<unknown>[]> {
        const columns: ArrayLike<unknown>[] = [];
        for (const name of names) {
          const values = await parquet.readColumn(group, name);
          const wantsNumbers = parquet.isDecimal(name) && fields.get(name)?.shape?.as === "number";
          columns.push(wantsNumbers ? Array.from(values, (text) => (text === null ? null : Number(text))) : values);
        }
        return columns;
      }
      function rowsOf(columns: ArrayLike<unknown>[], start: number, end: number, firstRow: number): Parsed<T> {
        const records: T[] = [];
        const bad: BadRecord[] = [];
        for (let index = start; index < end; index++) {
          const row = { ...blank };
          for (const [column, name] of names.entries()) row[name] = columns[column]?.[index] ?? null;
          try {
            records.push(parse(row));
          } catch (error) {
            if (!(error instanceof RecordError)) throw error;
            const record = inspect(row, { breakLength: Number.POSITIVE_INFINITY, depth: 8 });
            bad.push({ file: file.path, position: firstRow + index, line: undefined, record, reason: error.message });
          }
        }
        return { records, bad };
      }

      let rowsBefore = 0;
      for (const [group, rows] of parquet.groups.entries()) {
        // Even spacing needs no offset from the file, so no row group can lie outside the file's range.
        const position = Math.floor((group * file.size) / parquet.groups.length);
        const firstRow = rowsBefore;
        rowsBefore += rows;
        let columns: ArrayLike<unknown>[] | undefined;
        for (let start = 0; position >= from && start < rows; start += BATCH_ROWS) {
          yield {
            position,
            async parse() {
              columns ??= await readGroup(group);
              return rowsOf(columns, start, Math.min(start + BATCH_ROWS, rows), firstRow);
            },
          };
        }
      }
    },
  };
}
