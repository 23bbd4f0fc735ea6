import type { OffsetRange } from "../../splittable/offset-range.js";
import type { Parsed, ReadFormat } from "./format.js";
import type { SourceFile } from "./source-file.js";

/** The restriction that covers `file`. It is never empty, so that a format gets to judge an empty file. */
export async function wholeRange(format: ReadFormat<unknown>, file: SourceFile): Promise<OffsetRange> {
  return { start: 0, end: (await format.splittable(file)) ? Math.max(file.size, 1) : 1 };
}

/** The records of `file` from the position `start`, for as long as `claim` allows. */
export async function* readRange<T>(
  format: ReadFormat<T>,
  file: SourceFile,
  start: number,
  claim: (position: number) => boolean,
): AsyncGenerator<Parsed<T>> {
  let claimed = -1;
  for await (const batch of format.read(file, start)) {
    if (batch.position !== claimed && !claim(batch.position)) return;
    claimed = batch.position;
    yield await batch.parse();
  }
  claim(Number.POSITIVE_INFINITY);
}
