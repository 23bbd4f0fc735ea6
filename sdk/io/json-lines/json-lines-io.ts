import type { ZodType } from "zod";
import type { Root, Transform } from "../../pcollection.js";
import { printJson } from "../json-text.js";
import { type Globs, type ReadOptions, type ReadResult, readFiles } from "../reading/read-files.js";
import { type TextOptions, textFormat } from "../reading/text-format.js";
import { textEncoder } from "../writing/format.js";
import { type FileSink, type WriteOptions, writeFiles } from "../writing/write-files.js";
import { jsonLinesSyntax } from "./json-lines-reader.js";

/** What {@link readJsonLines} takes. */
export interface ReadJsonLinesOptions<T, DeadLetter extends boolean = false, Keyed extends boolean = false>
  extends ReadOptions<DeadLetter, Keyed>,
    TextOptions {
  /** Checks and types each record. Its dates, bigints, bytes, maps and sets are read as {@link writeJsonLines} writes them. */
  readonly schema?: ZodType<T>;
}

/** Reads files that hold one JSON value a line. */
export function readJsonLines<T = unknown, DeadLetter extends boolean = false, Keyed extends boolean = false>(
  globs: Globs,
  options: ReadJsonLinesOptions<T, DeadLetter, Keyed> = {},
): Transform<Root, ReadResult<NoInfer<T>, NoInfer<DeadLetter>, NoInfer<Keyed>>> {
  return readFiles("ReadJsonLines", globs, textFormat(jsonLinesSyntax(options.schema), options), options);
}

/**
 * Writes one JSON value a line, to files that end in `.jsonl`. A date is written in ISO 8601, a bigint as a string of
 * digits, bytes in base64, a map as an object, and a set or a typed array as an array. What JSON would lose, such as
 * `NaN`, is an error.
 */
export function writeJsonLines<T>(prefix: string, options: WriteOptions<T> = {}): FileSink<T> {
  const print = (record: T): string => `${printJson(record)}\n`;
  return writeFiles("WriteJsonLines", prefix, { suffix: ".jsonl", load: () => () => textEncoder("", print) }, options);
}
