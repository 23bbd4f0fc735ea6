import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { decompress } from "fzstd";
import {
  type ColumnMetaData,
  type Compressors,
  type FileMetaData,
  parquetMetadata,
  parquetScan,
  parquetSchema,
  type RowGroup,
  type SchemaElement,
} from "hyparquet";
import { fromTwosComplement, pointed } from "../../coders/rows/decimal-codec.js";
import { utf8Text } from "../../coders/utf8.js";
import { BeamlineError, messageOf } from "../../errors.js";
import { badFile, type SourceFile, takeBytes } from "../reading/source-file.js";
import { checkPages } from "./parquet-pages.js";

/** A Parquet file whose footer has been read and checked. */
interface ParquetFile {
  /** The names of its top-level columns. */
  readonly columns: readonly string[];
  /** How many rows each row group has. */
  readonly groups: readonly number[];
  /** Whether a column holds decimals, which are read as exact strings. */
  isDecimal(column: string): boolean;
  /** The values of one column in one row group. */
  readColumn(group: number, column: string): Promise<ArrayLike<unknown>>;
}

const MAGIC = "PAR1";
const MAX_FOOTER_BYTES = 256 * 1024 * 1024;
/** The wanted columns of a row group are held in memory together. Writers aim at a million rows or 128 MB. */
const MAX_CHUNK_VALUES = 64 * 1024 * 1024;

/** The codecs that the library lacks. It has Snappy itself. */
const COMPRESSORS: Compressors = {
  GZIP: (input, length) => gunzipSync(input, { maxOutputLength: length || 1 }),
  BROTLI: (input, length) => brotliDecompressSync(input, { maxOutputLength: length || 1 }),
  ZSTD: (input, length) => decompress(input, new Uint8Array(length)),
};

/** Reads the footer of `file`. */
export async function openParquet(file: SourceFile): Promise<ParquetFile> {
  const footer = await readFooter(file);
  const { metadata, schema } = await blaming(file, () => {
    const parsed = parquetMetadata(new Uint8Array(footer).buffer, { parsers: { stringFromBytes: () => "" } });
    checkCounts(parsed, file.size);
    return { metadata: parsed, schema: parquetSchema(parsed) };
  });
  const fields = schema.children.map(({ element }) => element);
  const scales = new Map(fields.filter(isDecimal).map((field) => [field.name, keepUnscaled(field)]));

  async function readColumn(group: RowGroup, column: string): Promise<ArrayLike<unknown>> {
    const chunks = group.columns.flatMap(({ meta_data }) =>
      meta_data?.path_in_schema[0] === column ? [meta_data] : [],
    );
    // All is fetched first, as the library leaves the rejection of a fetch that it no longer wants unhandled.
    const fetched = new Map<number, Buffer>();
    for (const chunk of chunks) {
      const start = startOf(chunk);
      const bytes = await takeBytes(file.bytes(start, start + Number(chunk.total_compressed_size)));
      checkPages(bytes, chunk, schema, COMPRESSORS);
      fetched.set(start, bytes);
    }
    const slice = (start: number, end: number = file.size): ArrayBuffer => {
      const wanted = new Uint8Array(end - start);
      for (const [from, bytes] of fetched) {
        if (from >= start && from + bytes.length <= end) wanted.set(bytes, from - start);
      }
      return wanted.buffer;
    };
    const scan = await parquetScan({
      file: { byteLength: file.size, slice },
      metadata: { ...metadata, num_rows: group.num_rows, row_groups: [group] },
      columns: [column],
      compressors: COMPRESSORS,
      parsers: { stringFromBytes },
      utf8: false,
      useOffsetIndex: false,
    });
    const values: ArrayLike<unknown> = await scan.readColumn({ column, rowStart: 0, rowEnd: Number(group.num_rows) });
    if (values.length !== Number(group.num_rows)) throw new Error(`the column ${column} lacks some of its rows`);
    const scale = scales.get(column);
    return scale === undefined ? values : Array.from(values, (value) => decimalText(value, scale));
  }
  return {
    columns: fields.map(({ name }) => name),
    groups: metadata.row_groups.map((group) => Number(group.num_rows)),
    isDecimal: (column) => scales.has(column),
    readColumn: (group, column) => blaming(file, () => readColumn(metadata.row_groups[group] as RowGroup, column)),
  };
}

/** Whatever the library throws over a file's bytes is that file's fault; a failure to fetch them is not. */
async function blaming<T>(file: SourceFile, decode: () => T | Promise<T>): Promise<T> {
  try {
    return await decode();
  } catch (error) {
    if ((error instanceof BeamlineError && error.code !== "coding") || (error as NodeJS.ErrnoException).syscall)
      throw error;
    throw badFile(
      file,
      `is a damaged Parquet file, or uses a feature that cannot be read (${messageOf(error)}).`,
      error,
    );
  }
}

async function readFooter(file: SourceFile): Promise<Buffer> {
  if (file.head.toString("latin1", 0, 4) !== MAGIC) throw badFile(file, "is not a Parquet file.");
  const tail = await takeBytes(file.bytes(Math.max(file.size - 8, 0)));
  const length = tail.toString("latin1", 4) === MAGIC ? tail.readUInt32LE(0) + 8 : Number.POSITIVE_INFINITY;
  if (length > Math.min(file.size - 4, MAX_FOOTER_BYTES)) throw badFile(file, "is a cut-off or damaged Parquet file.");
  return takeBytes(file.bytes(file.size - length));
}

function startOf(chunk: ColumnMetaData): number {
  return Number(chunk.dictionary_page_offset || chunk.data_page_offset);
}

function checkCounts({ num_rows, row_groups }: FileMetaData, size: number): void {
  if (row_groups.reduce((sum, group) => sum + group.num_rows, 0n) !== num_rows) {
    throw new Error("its row groups do not add up to its number of rows");
  }
  for (const group of row_groups) {
    if (group.num_rows < 0 || (group.num_rows > 0 && group.columns.length === 0))
      throw new Error("a row group is wrong");
    for (const { meta_data: chunk } of group.columns) {
      const isSound =
        chunk !== undefined &&
        chunk.num_values >= group.num_rows &&
        startOf(chunk) >= 0 &&
        chunk.total_compressed_size >= 0 &&
        startOf(chunk) + Number(chunk.total_compressed_size) <= size;
      if (!isSound) throw new Error("a column lies outside the file or lacks rows");
      if (chunk.num_values > MAX_CHUNK_VALUES)
        throw new Error(`a row group has more than ${MAX_CHUNK_VALUES} values in one column`);
    }
  }
}

/** The library's own decoder would drop a leading U+FEFF and replace bad bytes in silence. */
function stringFromBytes(bytes: Uint8Array): string {
  const text = utf8Text(bytes);
  if (text === undefined) throw new Error("a string is not valid UTF-8");
  return text;
}

function isDecimal(field: SchemaElement): boolean {
  return field.converted_type === "DECIMAL" || field.logical_type?.type === "DECIMAL";
}

/** Stops the library from rounding a decimal column to doubles, and returns its scale. */
function keepUnscaled(field: SchemaElement): number {
  const scale = field.logical_type?.type === "DECIMAL" ? field.logical_type.scale : (field.scale ?? 0);
  field.converted_type = undefined;
  field.logical_type = undefined;
  return scale;
}

function decimalText(unscaled: unknown, scale: number): string | null {
  if (unscaled === null || unscaled === undefined) return null;
  if (!(scale >= 0 && scale <= 100)) throw new Error(`a decimal has the scale ${scale}`);
  return pointed(
    unscaled instanceof Uint8Array ? fromTwosComplement(unscaled) : BigInt(unscaled as number | bigint),
    scale,
  );
}
