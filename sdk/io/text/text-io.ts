import { BeamlineError, describeKind } from "../../errors.js";
import type { Root, Transform } from "../../pcollection.js";
import { type Globs, type ReadOptions, type ReadResult, readFiles } from "../reading/read-files.js";
import { type TextOptions, textFormat } from "../reading/text-format.js";
import { textEncoder } from "../writing/format.js";
import { type FileSink, type WriteOptions, writeFiles } from "../writing/write-files.js";
import { plainSyntax } from "./text-reader.js";

/** What {@link readText} takes. */
export interface ReadTextOptions<DeadLetter extends boolean = false, Keyed extends boolean = false>
  extends ReadOptions<DeadLetter, Keyed>,
    TextOptions {
  /** What ends a record. By default LF, CRLF and CR all do. */
  readonly delimiter?: string;
}

/** Reads the lines of text files, without their line breaks. Large files are read in parallel, and gzip is unpacked. */
export function readText<DeadLetter extends boolean = false, Keyed extends boolean = false>(
  globs: Globs,
  options: ReadTextOptions<DeadLetter, Keyed> = {},
): Transform<Root, ReadResult<string, NoInfer<DeadLetter>, NoInfer<Keyed>>> {
  return readFiles("ReadText", globs, textFormat(plainSyntax(options.delimiter), options), options);
}

/** What {@link writeText} takes. */
export interface WriteTextOptions extends WriteOptions<string> {
  /** What follows each record. Default `"\n"`. */
  readonly delimiter?: string;
  /** A first line for each file. */
  readonly header?: string;
}

/** Writes strings as lines of UTF-8. The prefix `out/counts` gives `out/counts-00000-of-00002` and so on. */
export function writeText(prefix: string, options: WriteTextOptions = {}): FileSink<string> {
  const { delimiter = "\n", header } = options;
  const print = (line: string): string => {
    if (typeof line === "string") return line + delimiter;
    const fix = "Turn it into text with .map(...) first, or use writeJsonLines.";
    throw new BeamlineError("usage", `writeText needs strings; got ${describeKind(line)}. ${fix}`);
  };
  const opening = header === undefined ? "" : header + delimiter;
  return writeFiles("WriteText", prefix, { suffix: "", load: () => () => textEncoder(opening, print) }, options);
}
