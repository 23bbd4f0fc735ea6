import { crc32 } from "node:zlib";
import type { ColumnMetaData, Compressors, SchemaTree } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { decompressPage } from "hyparquet/src/datapage.js";
import { getMaxDefinitionLevel, getMaxRepetitionLevel, getTreePath, isFlatColumn } from "hyparquet/src/schema.js";
import { ByteReader } from "../../coders/byte-reader.js";

// The library believes every length and count that a file states, so they are checked here before it allocates.

/** Writers aim at pages of 1 MB; only one huge value makes a larger one. */
const MAX_PAGE_BYTES = 256 * 1024 * 1024;
/** Writers pad the last bit-packed run of a page, some to a few hundred values. */
const MAX_PADDING = 4096;

type PageHeader = ReturnType<typeof parquetHeader>;

/** Throws unless the pages in `bytes` add up to what `column` says, and match their checksums if they have any. */
export function checkPages(bytes: Buffer, column: ColumnMetaData, schema: SchemaTree, compressors: Compressors): void {
  const path = getTreePath(schema, column.path_in_schema);
  const maxLevels = [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)];
  const unpack = (content: Uint8Array, length: number): Uint8Array =>
    decompressPage(content, length, column.codec, compressors);
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  // The library reads a flat column until it has its rows, and any other to the end of its bytes.
  const end = isFlatColumn(path) ? 0 : bytes.length - 1;
  for (let left = Number(column.num_values); left > 0 || reader.offset < end; ) {
    expect(reader.offset < bytes.length, "is missing");
    const page = parquetHeader(reader);
    expect(isWithin(page.compressed_page_size, bytes.length - reader.offset), "runs past the end of its column");
    expect(isWithin(page.uncompressed_page_size, MAX_PAGE_BYTES), `claims more than ${MAX_PAGE_BYTES} bytes`);
    const content = bytes.subarray(reader.offset, reader.offset + page.compressed_page_size);
    expect(page.crc === undefined || page.crc >>> 0 === crc32(content), "does not match its checksum");
    reader.offset += content.length;
    if (page.type === "DICTIONARY_PAGE") {
      expect(isWithin(page.dictionary_page_header?.num_values, page.uncompressed_page_size * 8), "has a wrong count");
      continue;
    }
    const data = page.type === "DATA_PAGE" ? page.data_page_header : page.data_page_header_v2;
    expect(data !== undefined && isWithin(data.num_values, left), "has a wrong count");
    left -= data.num_values;
    const values = checkLevels(page, content, data.num_values, maxLevels, unpack);
    if (!/^RLE|_DICTIONARY$/.test(data.encoding)) continue;
    const runs = new ByteReader(values());
    if (runs.atEnd) continue;
    if (column.type === "BOOLEAN") runs.skip(4);
    const width = column.type === "BOOLEAN" ? 1 : runs.readByte();
    checkRuns(runs, width, data.num_values);
  }
}

/** Checks a data page's repetition and definition levels, and returns the function that gives the bytes after them. */
function checkLevels(
  page: PageHeader,
  content: Uint8Array,
  count: number,
  maxLevels: readonly number[],
  unpack: (content: Uint8Array, length: number) => Uint8Array,
): () => Uint8Array {
  const v2 = page.type === "DATA_PAGE" ? undefined : page.data_page_header_v2;
  expect(isWithin(v2?.num_nulls ?? 0, count), "has a wrong count of nulls");
  const lengths = v2 && [v2.repetition_levels_byte_length, v2.definition_levels_byte_length];
  const bytes = v2 ? content : unpack(content, page.uncompressed_page_size);
  let at = 0;
  for (const [index, maxLevel] of maxLevels.entries()) {
    let length = lengths?.[index] ?? 0;
    if (!v2 && maxLevel > 0) {
      length = new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(at, true);
      at += 4;
    }
    expect(isWithin(length, bytes.length - at), "has levels past its end");
    const levels = new ByteReader(bytes, at, at + length);
    expect(maxLevel === 0 || checkRuns(levels, 32 - Math.clz32(maxLevel), count) >= count, "lacks levels");
    at += length;
  }
  const size = page.uncompressed_page_size - at;
  return () => (v2 && v2.is_compressed !== false && size > 0 ? unpack(bytes.subarray(at), size) : bytes.subarray(at));
}

/** Walks run-length and bit-packed runs until they hold `count` values or end, and returns how many they held. */
function checkRuns(runs: ByteReader, width: number, count: number): number {
  let seen = 0;
  while (seen < count && !runs.atEnd) {
    const header = Number(runs.readVarBigint());
    const isPacked = header % 2 === 1;
    const length = Math.floor(header / 2) * (isPacked ? 8 : 1);
    seen += length;
    expect(header >= 0 && seen <= count + MAX_PADDING, "has a run that is longer than the page");
    runs.skip(Math.min(runs.remaining, isPacked ? (length * width) / 8 : Math.ceil(width / 8)));
  }
  return seen;
}

function isWithin(value: number | undefined, most: number): boolean {
  return value !== undefined && Number.isInteger(value) && value >= 0 && value <= most;
}

function expect(holds: boolean, problem: string): asserts holds {
  if (!holds) throw new Error(`a page ${problem}`);
}
