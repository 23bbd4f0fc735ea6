import { BeamlineError, describeKind } from "../../errors.js";
import { printJson } from "../json-text.js";
import { type Encoder, textEncoder } from "../writing/format.js";

/** How a CSV file is written, with defaults filled in. */
export interface CsvStyle {
  readonly columns: readonly string[] | undefined;
  readonly delimiter: string;
  readonly header: boolean;
  readonly byteOrderMark: boolean;
  readonly escapeFormulas: boolean;
}

/** What a spreadsheet runs, also after spaces and in its full-width forms. */
const FORMULA = /^[\t\r]|^\s*[=+\-@＝＋－＠]/;
const SIGNED_NUMBER = /^[+-]\d+(?:[.,]\d+)?$/;
/** Quoting every usual delimiter keeps a cell whole in a spreadsheet that is set to another one. */
const NEEDS_QUOTES = /[",;\t\r\n]|^ | $/;

/** Writes one file as RFC 4180 has it. Unless they are given, its columns are the fields of its first record. */
export function csvEncoder(style: CsvStyle): Encoder<object> {
  const { delimiter } = style;
  const quote = (text: string): string =>
    NEEDS_QUOTES.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  const cell = (value: unknown): string => {
    if (value === null || value === undefined) return "";
    if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean")
      return quote(String(value));
    const text = typeof value === "string" ? value : textOf(value);
    const isFormula = style.escapeFormulas && FORMULA.test(text) && !SIGNED_NUMBER.test(text);
    return quote(isFormula ? `'${text}` : text);
  };
  const line = (values: readonly unknown[]): string => {
    const cells: string[] = values.map(cell);
    // Readers pass over a row that shows nothing.
    if (!cells.some(Boolean)) cells[0] = '""';
    return `${cells.join(delimiter)}\r\n`;
  };
  const headerOf = (names: readonly string[] | undefined): string => (style.header && names ? line(names) : "");

  let { columns } = style;
  return textEncoder((style.byteOrderMark ? "\ufeff" : "") + headerOf(columns), (record) => {
    if (typeof record !== "object" || record === null || Array.isArray(record) || record instanceof Map) {
      throw new BeamlineError("usage", `writeCsv needs objects, one field a column; got ${describeKind(record)}.`);
    }
    const opening = columns ? "" : headerOf(Object.keys(record));
    columns ??= Object.keys(record);
    if (!style.columns) refuseNewFields(record, columns);
    const fields = record as Record<string, unknown>;
    return (
      opening +
      line(columns.map((name) => (name in Object.prototype && !Object.hasOwn(record, name) ? null : fields[name])))
    );
  });
}

/** Dates and bytes are strings in JSON, and need no second pair of quotes. */
function textOf(value: unknown): string {
  const json = printJson(value);
  return json.startsWith('"') ? JSON.parse(json) : json;
}

function refuseNewFields(record: object, columns: readonly string[]): void {
  const unknown = Object.keys(record).find((name, index) => name !== columns[index] && !columns.includes(name));
  if (unknown === undefined) return;
  const problem = `A record has the field "${unknown}", which the first record of its file lacks.`;
  throw new BeamlineError("usage", `${problem} Give writeCsv the option columns or schema.`);
}
