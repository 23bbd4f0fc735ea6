import type { Layout } from "../reading/blocks.js";
import { excerpt, RecordError } from "../reading/format.js";
import { afterLineBreak, lineEnd } from "../reading/framing.js";
import type { FieldSpec } from "../reading/record-schema.js";
import { badFile, HEAD_BYTES, takeBytes } from "../reading/source-file.js";
import type { TextFile } from "../reading/text-file.js";
import { rowEnd, splitCells } from "./csv-framing.js";

/** What the start of a CSV file tells. Every split works it out from the same bytes. */
export interface Header {
  readonly delimiter: string;
  /** The columns' names, as the schema spells them where it has them. */
  readonly names: readonly string[];
  /** The header's own text, if the file has one. */
  readonly text: string | undefined;
  /** Where the rows start. */
  readonly start: number;
  /** The cells of the first rows. */
  readonly sample: readonly (readonly string[])[];
}

/** What the user has said about a file's columns. */
interface Expectation {
  readonly delimiter: string | undefined;
  readonly columns: readonly string[] | undefined;
  readonly fields: readonly FieldSpec[] | undefined;
}

interface Row {
  readonly bytes: Buffer;
  readonly text: string;
  readonly cells: readonly string[];
  /** Where the next row starts in the file. */
  readonly next: number;
}

/** The first rows of a file, as they would be under one delimiter. */
interface Trial {
  readonly delimiter: string;
  /** Where the first of them is in the file. */
  readonly start: number;
  readonly rows: readonly Row[];
}

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 500;
/** How far down a header may be. */
const HEADER_ROWS = 20;

/** Finds the delimiter and the header of `text`; undefined if it has no rows at all. */
export async function findHeader(text: TextFile, layout: Layout, expected: Expectation): Promise<Header | undefined> {
  const trials = await sampleRows(text, layout, expected.delimiter);
  if (trials.every(({ rows }) => rows.length === 0)) return undefined;
  const { columns, fields } = expected;
  const { trial, index } = fields && !columns ? bySchema(text, trials, fields) : byShape(text, trials, columns);
  const { delimiter, rows } = trial;
  const sample = rows.slice(index + 1).map(({ cells }) => cells);
  const header = rows[index];
  if (header && !text.charset.accepts(header.bytes))
    throw badFile(text, `has a header in which ${text.charset.complaint}.`);
  const spelt = columns ?? header?.cells.map((cell) => cell.trim()) ?? [];
  const names = spelt.map((name) => (fields && fieldFor(name, fields)?.name) ?? name);
  const wanted = (name: string): boolean => (fields ? fields.some((field) => field.name === name) : name !== "");
  const twice = names.find((name, column) => wanted(name) && names.indexOf(name) !== column);
  if (twice !== undefined) {
    throw badFile(text, `has two columns called ${excerpt(twice)}. Name the columns with columns and skipLines: 1.`);
  }
  return { delimiter, names, text: header?.text, start: header?.next ?? trial.start, sample };
}

async function sampleRows(text: TextFile, layout: Layout, given: string | undefined): Promise<Trial[]> {
  for (let length = HEAD_BYTES; ; length *= 4) {
    const bytes = await takeBytes(text.bytes(layout.start, layout.start + length));
    const isWhole = bytes.length < length;
    // Excel takes a first line such as "sep=;" for the delimiter, so programs that export to it write one.
    const declared = /^"?sep=([^"\r\n ])"?[\r\n]/i.exec(bytes.toString("ascii", 0, 8))?.[1];
    const skip = declared === undefined ? 0 : afterLineBreak(bytes, lineEnd(bytes, 0));
    const known = given ?? declared;
    const trials = (known === undefined ? DELIMITERS : [known]).map((delimiter) => ({
      delimiter,
      start: layout.start + skip,
      rows: rowsOf(text, bytes.subarray(skip), layout.start + skip, delimiter, isWhole),
    }));
    if (isWhole || trials.some(({ rows }) => rows.length > 1)) return trials;
    if (length <= layout.maxRecordBytes) continue;
    if (trials.some(({ rows }) => rows.length > 0)) return trials;
    throw badFile(
      text,
      `has no whole row in its first ${length} bytes. If a row really is so long, raise maxRecordBytes.`,
    );
  }
}

function rowsOf(file: TextFile, sample: Buffer, offset: number, delimiter: string, isWhole: boolean): Row[] {
  const rows: Row[] = [];
  for (let start = 0; start < sample.length && rows.length < SAMPLE_ROWS; ) {
    const end = rowEnd(sample, start, delimiter.charCodeAt(0));
    if (!isWhole && end >= sample.length - 1) break;
    const text = file.charset.decode(sample, start, end);
    const bytes = sample.subarray(start, end);
    start = Math.min(afterLineBreak(sample, end), sample.length);
    if (!isBlank(text, delimiter))
      rows.push({ bytes, text, cells: cellsOrNone(text, delimiter), next: offset + start });
  }
  return rows;
}

function cellsOrNone(text: string, delimiter: string): string[] {
  try {
    return splitCells(text, delimiter, false);
  } catch (error) {
    if (error instanceof RecordError) return [];
    throw error;
  }
}

/** Whether `row` has nothing but delimiters and spaces, as a spreadsheet writes an empty row. */
export function isBlank(row: string, delimiter: string): boolean {
  for (let at = 0; at < row.length; at++) {
    if (row[at] !== delimiter && row[at] !== " " && row[at] !== "\t") return false;
  }
  return true;
}

/** The field that a column stands for: the one spelt alike, or else alike but for case, spaces, `_` and `-`. */
function fieldFor(column: string, fields: readonly FieldSpec[]): FieldSpec | undefined {
  const loosely = (name: string): string =>
    name
      .normalize("NFC")
      .toLowerCase()
      .replace(/[\s_-]/g, "");
  const loose = loosely(column);
  return fields.find(({ name }) => name === column.trim()) ?? fields.find(({ name }) => loosely(name) === loose);
}

/** The header is the row that names most of the schema's fields. */
function bySchema(
  text: TextFile,
  trials: readonly Trial[],
  fields: readonly FieldSpec[],
): { trial: Trial; index: number } {
  const candidates = trials.flatMap((trial) =>
    trial.rows.slice(0, HEADER_ROWS).map((row, index) => {
      const found = new Set(row.cells.flatMap((cell) => fieldFor(cell, fields) ?? []));
      return { trial, index, row, found };
    }),
  );
  const best = candidates.reduce((a, b) => (b.found.size > a.found.size ? b : a));
  const missing = fields.filter((field) => !best.found.has(field) && (!field.optional || best.found.size === 0));
  if (missing.length > 0) {
    if (!text.charset.accepts(best.row.bytes)) throw badFile(text, `has a header in which ${text.charset.complaint}.`);
    const problem = `has no column ${missing.map(({ name }) => `"${name}"`).join(", ")}`;
    const fix = "Check the schema, or pass delimiter, or columns for a file with no header.";
    throw badFile(text, `${problem} in its header ${excerpt(best.row.text)}. ${fix}`);
  }
  const filled = ({ cells }: Row): number => cells.filter((cell) => cell.trim() !== "").length;
  const data = best.trial.rows.slice(0, best.index).find((row) => filled(row) * 2 > filled(best.row));
  if (data) {
    throw badFile(
      text,
      `has a row above its header that may be data: ${excerpt(data.text)}. Leave it out with skipLines.`,
    );
  }
  return best;
}

/** With no schema the header is the first row, and the delimiter the one that gives most rows as many cells. */
function byShape(
  text: TextFile,
  trials: readonly Trial[],
  columns: readonly string[] | undefined,
): { trial: Trial; index: number } {
  const index = columns ? -1 : 0;
  const width = ({ rows }: Trial): number => columns?.length ?? rows[0]?.cells.length ?? 0;
  const evenRows = (trial: Trial): number => trial.rows.filter(({ cells }) => cells.length === width(trial)).length;
  const [best, second] = trials
    .filter((trial) => width(trial) > 1 && evenRows(trial) > 0)
    .sort((a, b) => evenRows(b) - evenRows(a));
  if (best && second && evenRows(best) === evenRows(second)) {
    const choices = [best, second].map(({ delimiter }) => JSON.stringify(delimiter)).join(" or by ");
    throw badFile(text, `could be divided by ${choices}. Say which with the option delimiter.`);
  }
  if (best) return { trial: best, index };
  const isTable = ({ rows }: Trial): boolean => rows.length > 1 && rows.slice(1).every(({ cells }) => cells.length > 1);
  if (!columns && trials.some(isTable)) {
    const fix = "Leave a title out with skipLines; for a file with one column, pass a delimiter that it lacks.";
    throw badFile(text, `has one cell in its first row and more in the others. ${fix}`);
  }
  return { trial: trials.find(({ rows }) => rows.length > 0) as Trial, index };
}
