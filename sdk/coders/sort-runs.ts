import type { ByteWriter } from "./byte-writer.js";

interface Run {
  readonly start: number;
  readonly end: number;
}

/**
 * Sorts by their bytes the runs that begin at `starts`, of which the last ends where `writer` does. Runners group by
 * bytes, so the entries of a map need one order.
 */
export function sortRuns(starts: readonly number[], writer: ByteWriter): void {
  if (starts.length < 2) return;
  const { buffer, length } = writer;
  const runs = starts.map((start, index): Run => ({ start, end: starts[index + 1] ?? length }));
  runs.sort((a, b) => compareRuns(buffer, a, b));
  // The sorted runs are gathered behind the unsorted ones, and then moved into their place.
  for (const { start, end } of runs) writer.writeRaw(buffer, start, end);
  writer.buffer.copyWithin(starts[0] as number, length, writer.length);
  writer.truncate(length);
}

function compareRuns(bytes: Uint8Array, a: Run, b: Run): number {
  const shared = Math.min(a.end - a.start, b.end - b.start);
  for (let i = 0; i < shared; i++) {
    const difference = (bytes[a.start + i] as number) - (bytes[b.start + i] as number);
    if (difference !== 0) return difference;
  }
  return a.end - a.start - (b.end - b.start);
}
