import type { ZodObject } from "zod";
import { nameList } from "../../arguments.js";
import type { Root, Transform } from "../../pcollection.js";
import { type Globs, type ReadOptions, type ReadResult, readFiles } from "../reading/read-files.js";
import { type TextOptions, textFormat } from "../reading/text-format.js";
import { type FileSink, type WriteOptions, writeFiles } from "../writing/write-files.js";
import { checkDelimiter } from "./csv-framing.js";
import { type CsvOptions, csvSyntax } from "./csv-reader.js";
import { type CsvStyle, csvEncoder } from "./csv-writer.js";

/** What {@link readCsv} takes. */
export interface ReadCsvOptions<T, DeadLetter extends boolean = false, Keyed extends boolean = false>
  extends ReadOptions<DeadLetter, Keyed>,
    TextOptions,
    CsvOptions<T> {}

/** Reads the rows of CSV files as objects. Large files are read in parallel, even with line breaks in quoted cells. */
export function readCsv<T = Record<string, string>, DeadLetter extends boolean = false, Keyed extends boolean = false>(
  globs: Globs,
  options: ReadCsvOptions<T, DeadLetter, Keyed> = {},
): Transform<Root, ReadResult<NoInfer<T>, NoInfer<DeadLetter>, NoInfer<Keyed>>> {
  return readFiles("ReadCsv", globs, textFormat(csvSyntax(options), options), options);
}

/** What {@link writeCsv} takes. */
export interface WriteCsvOptions<T> extends WriteOptions<T> {
  /** The fields to write, in order. By default those of `schema`, or else of each file's first record. */
  readonly columns?: readonly (keyof T & string)[];
  /** Gives the columns. */
  readonly schema?: ZodObject;
  /** Default `","`. */
  readonly delimiter?: string;
  /** Whether each file starts with the names of the columns. Default true. */
  readonly header?: boolean;
  /** Starts each file with the mark that Excel needs to recognise UTF-8. Default false. */
  readonly byteOrderMark?: boolean;
  /** Puts `'` before text that a spreadsheet would run as a formula. Default true. */
  readonly escapeFormulas?: boolean;
}

/** Writes objects as rows, to files that end in `.csv`. Dates are written in ISO 8601, and nested values as JSON. */
export function writeCsv<T extends object>(prefix: string, options: WriteCsvOptions<T> = {}): FileSink<T> {
  const { schema, header = true, byteOrderMark = false, escapeFormulas = true } = options;
  const columns = options.columns ?? (schema && Object.keys(schema.shape));
  if (columns !== undefined) nameList(columns, "columns");
  const delimiter = checkDelimiter(options.delimiter ?? ",");
  const style: CsvStyle = { columns, delimiter, header, byteOrderMark, escapeFormulas };
  return writeFiles<T>("WriteCsv", prefix, { suffix: ".csv", load: () => () => csvEncoder(style) }, options);
}
