import { existsSync, writeFileSync } from "node:fs";
import { type PCollection, splittable } from "../../sdk/index.js";

/** Passes the elements on once their bundle has been finalized, which leaves the file `signal` behind. */
export function awaitFinalization<T>(elements: PCollection<T>, signal: string): PCollection<T> {
  return elements
    .parDo({
      finalizes: true,
      process(element, { onFinalize }) {
        onFinalize(() => writeFileSync(signal, ""));
        return [element];
      },
    })
    .reshuffle()
    .apply(
      // Keeps the job alive, as the last bundle of a job need not be finalized.
      splittable({
        restriction: () => ({ start: 0, end: 1 }),
        *process(element, { claim, resumeAfter }) {
          if (!existsSync(signal)) resumeAfter("100ms");
          else if (claim(0)) yield element;
        },
      }),
    );
}
