import { BeamlineError } from "../../errors.js";
import type { SourceFile } from "./source-file.js";

/** A record that could not be read, from the `failed` output of a source with `deadLetter: true`. */
export interface BadRecord {
  /** The path of its file. */
  readonly file: string;
  /**
   * The offset of its first byte; in a file that had to be unpacked or recoded, within the resulting UTF-8.
   * In a Parquet file, the index of its row.
   */
  readonly position: number;
  /** Its line, from 1. Known in the first 64 MB of a text file, as counting further would undo the gain of splits. */
  readonly line: number | undefined;
  /** The record, as text. */
  readonly record: string;
  /** Why it could not be read. */
  readonly reason: string;
}

/** What a batch holds. */
export interface Parsed<T> {
  readonly records: T[];
  readonly bad: BadRecord[];
}

/** Records that one claim covers. */
export interface Batch<T> {
  /** The position to claim. It does not depend on where reading began, and several batches in a row may share it. */
  readonly position: number;
  /** Called only once the claim has succeeded. */
  parse(): Promise<Parsed<T>>;
}

/** A kind of file that can be read. */
export interface ReadFormat<T> {
  /** Whether reading can start in the middle of `file`. If not, all its batches have position 0. */
  splittable(file: SourceFile): Promise<boolean>;
  /** The batches at or after `from`, in order. */
  read(file: SourceFile, from: number): AsyncIterable<Batch<T>>;
}

/** Thrown by a parser for a fault that spoils one record and leaves the others readable. */
export class RecordError extends Error {}

/** Shows a user's value in a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

/** The error for a bad record that has no dead-letter output to go to. */
export function badRecordError({ file, position, line, record, reason }: BadRecord): BeamlineError {
  const place = line === undefined ? `position ${position}` : `line ${line}`;
  return new BeamlineError("bad-data", `${file}, ${place}: ${reason}. The record is ${excerpt(record)}.`);
}
