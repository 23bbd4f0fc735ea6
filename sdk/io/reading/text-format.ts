import { wholeNumber } from "../../arguments.js";
import { type Block, CELL_BYTES, type Layout, readBlocks, skipRecords } from "./blocks.js";
import { encodingNamed } from "./encoding.js";
import { type BadRecord, type ReadFormat, RecordError } from "./format.js";
import type { Framing } from "./framing.js";
import { LineNumbers } from "./line-numbers.js";
import type { SourceFile } from "./source-file.js";
import { openText, type TextFile } from "./text-file.js";

/** How to read any file of text. */
export interface TextOptions {
  /**
   * The encoding of files that have no byte-order mark, such as `"windows-1252"` or `"shift_jis"`.
   * By default UTF-8 and UTF-16 are read, and anything else is an error.
   */
  readonly encoding?: string;
  /** How many lines to leave out at the start of each file. */
  readonly skipLines?: number;
  /** A longer record, counted with its line break, fails the job. Default 64 MB, and 16 MB for CSV. */
  readonly maxRecordBytes?: number;
}

/** What a parser returns for a record that stands for nothing, such as an empty row. */
export const SKIP: unique symbol = Symbol("skip");

/** How the records of one file are read. */
export interface Records<T> {
  readonly layout: Layout;
  /** Where the text of the record at `start` ends. `bytes` hold whole records. */
  end(bytes: Buffer, start: number): number;
  /** Where the record after the one whose text ends at `end` starts. */
  next(bytes: Buffer, end: number): number;
  /** Throws a `RecordError` for a bad record. */
  parse(record: string): T | typeof SKIP;
}

/** What sets one format of text apart from the others. */
export interface TextSyntax<T> {
  /** How the lines that `skipLines` counts end. */
  readonly framing: Framing;
  readonly maxRecordBytes: number;
  /** Set where the framing looks for bytes that are not ASCII. */
  readonly needsUtf8?: boolean;
  /** Reads any header, which starts at `layout.start`. */
  open(text: TextFile, layout: Layout): Records<T> | Promise<Records<T>>;
}

/** A format whose records are pieces of text. */
export function textFormat<T>(syntax: TextSyntax<T>, options: TextOptions, cellBytes = CELL_BYTES): ReadFormat<T> {
  const { framing } = syntax;
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  const skipLines = wholeNumber(options.skipLines ?? 0, "skipLines", 0);
  const maxRecordBytes = wholeNumber(options.maxRecordBytes ?? syntax.maxRecordBytes, "maxRecordBytes", 1);
  const open = (file: SourceFile): Promise<TextFile> => openText(file, encoding, syntax.needsUtf8);
  return {
    splittable: async (file) => framing.splittable && (await open(file)).seekable,
    async *read(file, from) {
      const text = await open(file);
      const splittable = framing.splittable && text.seekable;
      if (!splittable && from > 0) return;
      const whole = { framing, start: text.start, maxRecordBytes, cellBytes };
      const records = await syntax.open(text, { ...whole, start: await skipRecords(text, whole, skipLines) });
      const lines = new LineNumbers(text);
      try {
        for await (const block of readBlocks(text, records.layout, from)) {
          yield {
            position: splittable ? block.position : 0,
            async parse() {
              const { good, faults } = parseBlock(text, records, block);
              const bad: BadRecord[] = [];
              for (const fault of faults) bad.push({ file: file.path, line: await lines.at(fault.position), ...fault });
              return { records: good, bad };
            },
          };
        }
      } finally {
        await lines.close();
      }
    },
  };
}

type Fault = Omit<BadRecord, "file" | "line">;

function parseBlock<T>(text: TextFile, records: Records<T>, { bytes, offset }: Block): { good: T[]; faults: Fault[] } {
  const { charset } = text;
  const good: T[] = [];
  const faults: Fault[] = [];
  const allAccepted = charset.accepts(bytes);
  for (let start = 0; start < bytes.length; ) {
    const end = records.end(bytes, start);
    const record = charset.decode(bytes, start, end);
    try {
      if (!allAccepted && !charset.accepts(bytes.subarray(start, end))) throw new RecordError(charset.complaint);
      const value = records.parse(record);
      if (value !== SKIP) good.push(value);
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      faults.push({ position: offset + start, record, reason: error.message });
    }
    start = records.next(bytes, end);
  }
  return { good, faults };
}
