import type { ZodType } from "zod";
import { nameList, oneOf } from "../../arguments.js";
import { BeamlineError } from "../../errors.js";
import { RecordError } from "../reading/format.js";
import { afterLineBreak, LINES } from "../reading/framing.js";
import { type FieldSpec, fieldsOf, validate } from "../reading/record-schema.js";
import { SKIP, type TextSyntax } from "../reading/text-format.js";
import { cellReader, inferSpelling, type Spelling } from "./csv-cells.js";
import { checkDelimiter, csvFraming, rowEnd, splitCells } from "./csv-framing.js";
import { findHeader, type Header, isBlank } from "./csv-header.js";
import { Unreadable } from "./unreadable.js";

/** How to read the rows of a CSV file. */
export interface CsvOptions<T> extends Spelling {
  /**
   * An object schema. Its fields are found in the header whatever their case, and each cell is read as its field's
   * type. Without one, each row is a record of strings.
   */
  readonly schema?: ZodType<T>;
  /** By default whichever of comma, semicolon, tab and bar the header uses. */
  readonly delimiter?: string;
  /** The names of the columns, for files that have no header. */
  readonly columns?: readonly string[];
  /** Takes the spaces off cells that are not quoted. By default only in files with a space after every delimiter. */
  readonly trim?: boolean;
}

/** A split may look this far back for a quote, so it is less than for other text. */
const MAX_ROW_BYTES = 16 * 1024 * 1024;

/** Rows of cells under a header. */
export function csvSyntax<T>(options: CsvOptions<T>): TextSyntax<T> {
  const { schema, columns } = options;
  const object = schema && fieldsOf(schema);
  if (schema && !object) throw new BeamlineError("invalid-pipeline", "The schema of readCsv must be a z.object.");
  if (columns !== undefined) nameList(columns, "columns");
  if (options.decimal !== undefined) oneOf(options.decimal, "decimal", [".", ","]);
  if (options.dateOrder !== undefined) oneOf(options.dateOrder, "dateOrder", ["dmy", "mdy"]);
  const given = options.delimiter === undefined ? undefined : checkDelimiter(options.delimiter);
  return {
    framing: LINES,
    maxRecordBytes: MAX_ROW_BYTES,
    async open(text, layout) {
      const header = await findHeader(text, layout, { delimiter: given, columns, fields: object?.fields });
      const delimiter = (header?.delimiter ?? ",").charCodeAt(0);
      const cellsOf = header && rowSplitter(header, options.trim);
      const rowOf = header && (schema && object ? typedRows(header, schema, object, options) : plainRows<T>(header));
      return {
        layout: {
          ...layout,
          start: header?.start ?? layout.start,
          framing: csvFraming(delimiter, layout.maxRecordBytes),
        },
        end: (bytes, start) => rowEnd(bytes, start, delimiter),
        next: afterLineBreak,
        parse: (row) => (!cellsOf || !rowOf || isBlank(row, header.delimiter) ? SKIP : rowOf(cellsOf(row))),
      };
    },
  };
}

/** How many columns there are, less unnamed ones at the end, which spreadsheets add. */
function namedWidth({ names }: Header): number {
  return names.findLastIndex((name) => name !== "") + 1;
}

function rowSplitter(header: Header, trimOption: boolean | undefined): (row: string) => string[] {
  const { delimiter, sample, text } = header;
  const width = namedWidth(header);
  // A delimiter at the end of every row is a habit; at the end of one, it shows that its cells have shifted.
  const usual = sample.length === 0 ? 0 : Math.min(...sample.map((cells) => cells.length));
  const mostCells = Math.max(header.names.length, usual);
  const isSpaced = (cells: readonly string[]): boolean => cells.slice(1).every((cell) => /^ |^$/.test(cell));
  const trim =
    trimOption ?? (width > 1 && text !== undefined && isSpaced(text.split(delimiter)) && sample.some(isSpaced));
  return (row) => {
    if (row === text && width > 1) throw new RecordError("the header is repeated. Were several files joined?");
    const cells = splitCells(row, delimiter, trim);
    if (cells.length === width) return cells;
    if (cells.length > width && cells.length <= mostCells && cells.slice(width).every((cell) => cell.trim() === "")) {
      return cells;
    }
    const hint =
      cells.length < width
        ? "Is the file cut off?"
        : "Quote cells that hold the delimiter, or leave a title out with skipLines";
    throw new RecordError(`the row has ${cells.length} cells for ${width} named columns. ${hint}`);
  };
}

function plainRows<T>(header: Header): (cells: string[]) => T {
  const names = header.names.slice(0, namedWidth(header));
  // Copying own properties keeps a column called __proto__ as data.
  const blank = Object.fromEntries(names.map((name) => [name, ""]));
  return (cells) => {
    const row = { ...blank };
    for (let column = 0; column < names.length; column++) {
      const name = names[column] as string;
      if (row[name] !== "")
        throw new RecordError("more than one column has no name. Name them with columns and skipLines");
      row[name] = cells[column] as string;
    }
    return row as T;
  };
}

function typedRows<T>(
  header: Header,
  schema: ZodType<T>,
  { fields, takesOthers }: { fields: FieldSpec[]; takesOthers: boolean },
  given: Spelling,
): (cells: string[]) => T {
  const wanted = header.names.flatMap((name, column) => {
    const field = fields.find((candidate) => candidate.name === name);
    return field || (takesOthers && name !== "") ? [{ name, column, field }] : [];
  });
  const cellsAs = (...kinds: string[]): string[] =>
    wanted
      .filter(({ field }) => field?.shape && kinds.includes(field.shape.as))
      .flatMap(({ column }) => header.sample.flatMap((cells) => cells[column] ?? []));
  const spelling = inferSpelling(
    given,
    { numbers: cellsAs("number", "bigint"), dates: cellsAs("Date") },
    header.delimiter,
  );
  const readers = wanted.map(({ name, column, field }) => ({ name, column, read: cellReader(field, spelling) }));
  return (cells) => {
    const row: Record<string, unknown> = {};
    let reasons: Map<string, string> | undefined;
    for (const { name, column, read } of readers) {
      const cell = cells[column] as string;
      let value = read(cell);
      if (value instanceof Unreadable) {
        // The schema gets the last word, since it may have a .catch or a coercion of its own.
        reasons = (reasons ?? new Map<string, string>()).set(name, value.reason);
        value = cell.trim() === "" ? undefined : cell;
      }
      // zod drops this key too, so that it cannot become the row's prototype.
      if (value !== undefined && name !== "__proto__") row[name] = value;
    }
    return validate(schema, row, (field) => reasons?.get(field));
  };
}
