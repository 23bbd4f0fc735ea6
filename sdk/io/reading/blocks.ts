import type { Framing } from "./framing.js";
import { badFile, takeBytes } from "./source-file.js";
import type { TextFile } from "./text-file.js";

/**
 * A file is cut into cells of this size, and a split owns the records that start in the cells that start in it.
 * So one claim covers many records. Checkpoints hold positions in this grid, which therefore can never change.
 */
export const CELL_BYTES = 64 * 1024;

/** The whole records that start in one cell. */
export interface Block {
  /** Where the cell starts. */
  readonly position: number;
  /** Where `bytes` start. */
  readonly offset: number;
  readonly bytes: Buffer;
}

/** Where a file's records are, and how to tell them apart. */
export interface Layout {
  readonly framing: Framing;
  /** Where the first record starts. */
  readonly start: number;
  readonly maxRecordBytes: number;
  readonly cellBytes: number;
}

/** The blocks of the cells that start at or after `from`. They are the same whatever `from` is. */
export async function* readBlocks(text: TextFile, layout: Layout, from: number): AsyncGenerator<Block> {
  const { framing, cellBytes, maxRecordBytes } = layout;
  let offset = await recordStartBefore(text, layout, from);
  let pending: Buffer = Buffer.alloc(0);

  function* cut(atEnd: boolean): Generator<Block> {
    while (pending.length > 0) {
      const position = offset - (offset % cellBytes);
      const target = position + cellBytes - offset;
      const next = target > pending.length ? -1 : framing.nextStart(pending, 0, target);
      const bytes = next < 0 ? pending : pending.subarray(0, next);
      const block = { position, offset, bytes };
      if (bytes.length > maxRecordBytes) refuseLongRecords(text, layout, block);
      if (next < 0 && !atEnd) return;
      if (position >= from) yield block;
      offset += bytes.length;
      pending = pending.subarray(bytes.length);
    }
  }

  let fresh: Buffer[] = [];
  let freshLength = 0;
  for await (const chunk of text.bytes(offset)) {
    fresh.push(chunk);
    freshLength += chunk.length;
    // Waiting for as much again keeps the copying and searching linear in the length of a long record.
    if (freshLength < pending.length && pending.length + freshLength <= maxRecordBytes) continue;
    pending = Buffer.concat([pending, ...fresh]);
    fresh = [];
    freshLength = 0;
    yield* cut(false);
  }
  pending = Buffer.concat([pending, ...fresh]);
  yield* cut(true);
}

/** Looks back one cell, then past the longest record there can be, and at worst starts from the first record. */
async function recordStartBefore(text: TextFile, layout: Layout, from: number): Promise<number> {
  for (const distance of [layout.cellBytes, layout.maxRecordBytes + 2 * layout.cellBytes]) {
    const start = from - distance;
    if (start <= layout.start) break;
    const found = layout.framing.anyStart(await takeBytes(text.bytes(start, from)));
    if (found >= 0) return start + found;
  }
  return layout.start;
}

function refuseLongRecords(text: TextFile, { framing, maxRecordBytes }: Layout, { bytes, offset }: Block): void {
  for (let start = 0; bytes.length - start > maxRecordBytes; ) {
    const next = framing.nextStart(bytes, start, start + 1);
    if (next < 0 || next - start > maxRecordBytes) {
      const problem = `has a record of more than ${maxRecordBytes} bytes at byte ${offset + start}.`;
      throw badFile(text, `${problem} ${framing.overrunHint} If it really is so long, raise maxRecordBytes.`);
    }
    start = next;
  }
}

/** Where the record after the first `count` starts, or the end of the text if it has no more. */
export async function skipRecords(text: TextFile, layout: Layout, count: number): Promise<number> {
  let left = count;
  let position = layout.start;
  if (left === 0) return position;
  for await (const { bytes, offset } of readBlocks(text, layout, 0)) {
    for (let start = 0; start < bytes.length; ) {
      const next = layout.framing.nextStart(bytes, start, start + 1);
      start = next < 0 ? bytes.length : next;
      position = offset + start;
      if (--left === 0) return position;
    }
  }
  return position;
}
