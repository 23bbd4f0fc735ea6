import type { Parsed, ReadFormat } from "./format.js";
import type { SourceFile } from "./source-file.js";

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
