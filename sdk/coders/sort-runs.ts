import type { ByteWriter } from "./byte-writer.js";

/**
 * Sorts by their bytes the runs that begin at `starts`, of which the last ends where `writer` does. Runners group by
 * bytes, so the entries of a map need one order.
 */
export function sortRuns(starts: readonly number[], writer: ByteWriter): void {
  const [first] = starts;
  if (first === undefined || starts.length === 1) return;
  const copy = Buffer.from(writer.view().subarray(first));
  const runs = starts.map((start, index) => copy.subarray(start - first, (starts[index + 1] ?? writer.length) - first));
  writer.truncate(first);
  for (const run of runs.sort(Buffer.compare)) writer.writeRaw(run);
}
