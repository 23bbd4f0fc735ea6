import type { PCollection } from "../../pcollection.js";
import { splittable } from "../../splittable/splittable.js";
import { state } from "../../state/state.js";
import { timestamped } from "../../steps/emission.js";
import { type Duration, toMillis, toPositiveMillis } from "../../time.js";
import type { FileInfo } from "../file-systems/file-system.js";

/** How to keep looking for new files. */
export interface WatchOptions {
  /** The pause between two looks. A file is read once two looks have found it the same. */
  readonly every: Duration;
  /** Ends the stream after as many looks as fit into this time. By default it never ends. */
  readonly stopAfter?: Duration;
}

/** Each glob is looked at apart, so only a later look at the same one shows that time has passed. */
type Look = readonly [glob: string, index: number];

/** The state of a path that has been seen. Savepoints hold it. */
interface Sighting {
  readonly size: number;
  readonly modified: number;
  readonly read: boolean;
  /** Which look first found it so. */
  readonly look: Look;
}

/** Each file that `match` ever finds, once, at the time of the look that found it whole. */
export function watchFiles(
  globs: PCollection<string>,
  match: (glob: string) => Promise<FileInfo[]>,
  options: WatchOptions,
): PCollection<FileInfo> {
  const every = toPositiveMillis(options.every, "The option watch.every");
  const stopAfter =
    options.stopAfter === undefined ? Infinity : toMillis(options.stopAfter, "The option watch.stopAfter");
  const looks = Math.max(2, Math.floor(stopAfter / every) + 1);
  const sightings = globs.apply(
    splittable({
      name: "Look",
      unbounded: true,
      watermark: "manual",
      restriction: (_glob: string) => ({ start: 0, end: looks }),
      async *process(glob, { restriction, claim, watermark, advanceWatermark, resumeAfter }) {
        if (!claim(restriction.start)) return;
        const files = await match(glob);
        const now = Math.max(Date.now(), watermark);
        for (const file of files) yield timestamped({ file, look: [glob, restriction.start] as Look }, now);
        advanceWatermark(now);
        if (restriction.start + 1 < restriction.end) resumeAfter(every);
      },
    }),
  );
  return sightings
    .keyBy(({ file }) => file.path, { name: "ByPath" })
    .parDo({
      name: "New",
      state: { last: state.value<Sighting>() },
      *process([path, { file, look }], { state: { last } }) {
        const { size, modified } = file;
        const before = last.get();
        if (before?.size !== size || before.modified !== modified) {
          if (before?.read) console.warn(`${path} has changed since it was read. A watched file is read only once.`);
          last.set({ size, modified, read: before?.read ?? false, look });
        } else if (!before.read && look[0] === before.look[0] && look[1] > before.look[1]) {
          last.set({ size, modified, read: true, look });
          yield file;
        }
      },
    });
}
