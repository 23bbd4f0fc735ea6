import type { ZodObject, ZodType } from "zod";
import type { Root, Transform } from "../../pcollection.js";
import { type Globs, type ReadOptions, type ReadResult, readFiles } from "../reading/read-files.js";
import { type FileSink, type WriteOptions, writeFiles } from "../writing/write-files.js";
import { parquetReadFormat } from "./parquet-reader.js";
import { parquetWriteFormat } from "./parquet-writer.js";

/** What {@link readParquet} takes. */
export interface ReadParquetOptions<T, DeadLetter extends boolean = false, Keyed extends boolean = false>
  extends ReadOptions<DeadLetter, Keyed> {
  /** An object schema, which checks and types each row. Only the columns that it names are read. */
  readonly schema?: ZodType<T>;
}

/** Reads the rows of Parquet files as objects. The row groups of a large file are read in parallel. */
export function readParquet<
  T = Record<string, unknown>,
  DeadLetter extends boolean = false,
  Keyed extends boolean = false,
>(
  globs: Globs,
  options: ReadParquetOptions<T, DeadLetter, Keyed> = {},
): Transform<Root, ReadResult<NoInfer<T>, NoInfer<DeadLetter>, NoInfer<Keyed>>> {
  return readFiles("ReadParquet", globs, parquetReadFormat(options.schema), options);
}

/** What {@link writeParquet} takes. */
export interface WriteParquetOptions<T> extends WriteOptions<T> {
  /** The columns and their types. A record that does not fit them fails the job. */
  readonly schema: ZodObject & ZodType<T>;
}

/** Writes objects as rows, to Snappy-compressed files that end in `.parquet`. */
export function writeParquet<T>(prefix: string, options: WriteParquetOptions<T>): FileSink<T> {
  return writeFiles<T>("WriteParquet", prefix, parquetWriteFormat(options?.schema), options);
}
