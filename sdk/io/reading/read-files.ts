import { BeamlineError } from "../../errors.js";
import { isCollection } from "../../graph/handles.js";
import { type PCollection, type Root, type Transform, transform } from "../../pcollection.js";
import { splitRange } from "../../splittable/offset-range.js";
import { splittable } from "../../splittable/splittable.js";
import { output } from "../../steps/emission.js";
import { reportFiles } from "../file-systems/file-lineage.js";
import type { FileInfo } from "../file-systems/file-system.js";
import { type FileSystemOption, type Location, locator } from "../file-systems/location.js";
import { type BadRecord, badRecordError, type ReadFormat } from "./format.js";
import { matchFiles, noMatch } from "./match.js";
import { readRange } from "./read-range.js";
import { openFile } from "./source-file.js";
import { type WatchOptions, watchFiles } from "./watch.js";

/** Which files to read: a path or a glob, several, or a collection of them. */
export type Globs = string | readonly string[] | PCollection<string>;

/** What every file source takes. */
export interface ReadOptions<DeadLetter extends boolean = false, Keyed extends boolean = false>
  extends FileSystemOption {
  /** With `true`, the source returns `{ main, failed }`, and a bad record goes to `failed` in place of failing the job. */
  readonly deadLetter?: DeadLetter;
  /** With `true`, each record comes as `[path, record]`. */
  readonly keyByFile?: Keyed;
  /** Lets a glob match nothing, which is otherwise an error. */
  readonly allowEmpty?: boolean;
  /** Keeps looking for new files, which makes the job a streaming one. */
  readonly watch?: WatchOptions;
}

type Element<T, Keyed extends boolean> = Keyed extends true ? [string, T] : T;

/** What a file source returns. */
export type ReadResult<T, DeadLetter extends boolean, Keyed extends boolean> = DeadLetter extends true
  ? { readonly main: PCollection<Element<T, Keyed>>; readonly failed: PCollection<BadRecord> }
  : PCollection<Element<T, Keyed>>;

const SPLIT_BYTES = 64 * 1024 * 1024;

/** The source called `name`, which reads the files of `globs` in `format`. */
export function readFiles<T, DeadLetter extends boolean, Keyed extends boolean>(
  name: string,
  globs: Globs,
  format: ReadFormat<T>,
  options: ReadOptions<DeadLetter, Keyed>,
): Transform<Root, ReadResult<T, DeadLetter, Keyed>> {
  return transform(name, (root: Root) => {
    const locate = locator(root, options);
    const files = findFiles(root, globs, locate, options);
    const open = (file: FileInfo): ReturnType<typeof openFile> => openFile(locate(file.path).fileSystem, file);
    // Whole batches pass from the source to a plain flatMap, so no record pays for a step of an async generator.
    const { main, failed } = files.apply(
      splittable({
        name: "Read",
        outputs: { failed: output<BadRecord>() },
        // Small files are not opened here, as one worker would have to open them all. A range is never empty, so
        // that a format gets to judge an empty file.
        async restriction(file: FileInfo) {
          const isIndivisible = file.size > SPLIT_BYTES && !(await format.splittable(await open(file)));
          return {
            start: 0,
            end: isIndivisible ? 1 : Math.max(file.size, 1),
            bytesEach: isIndivisible ? file.size : 1,
          };
        },
        split: (_file, range) => splitRange(range, SPLIT_BYTES),
        size: (_file, { start, end, bytesEach }) => (end - start) * bytesEach,
        async *process(file, { restriction, claim, outputs }) {
          for await (const { records, bad } of readRange(format, await open(file), restriction.start, claim)) {
            for (const record of bad) {
              if (!options.deadLetter) throw badRecordError(record);
              yield outputs.failed(record);
            }
            yield (options.keyByFile ? records.map((record) => [file.path, record]) : records) as unknown[];
          }
        },
      }),
    );
    const records = (main as PCollection<unknown[]>).flatMap((batch) => batch, { name: "Records" });
    return (options.deadLetter ? { main: records, failed } : records) as ReadResult<T, DeadLetter, Keyed>;
  });
}

function findFiles(
  root: Root,
  globs: Globs,
  locate: (path: string) => Location,
  { watch, allowEmpty }: ReadOptions<boolean, boolean>,
): PCollection<FileInfo> {
  // The globs of one list travel together, so that a file that several of them match is read once.
  const lists = isCollection(globs)
    ? (globs as PCollection<string>).map((glob) => [glob] as string[], { name: "Globs" })
    : root.create<string[]>([checkedList(globs, locate, allowEmpty)], { name: "Globs" });
  if (watch) {
    const each = lists.flatMap(
      (list, { metrics }) => {
        for (const glob of list) reportFiles(metrics, "sources", locate(glob));
        return list;
      },
      { name: "Match" },
    );
    return watchFiles(each, (glob) => matchFiles(locate(glob)), watch);
  }
  return lists.flatMap(
    async (list, { metrics }) => {
      const found = new Map<string, FileInfo>();
      for (const location of list.map(locate)) {
        const files = await matchFiles(location);
        if (files.length === 0 && !allowEmpty) throw await noMatch(location);
        const paths = files.map(({ path }) => path);
        reportFiles(metrics, "sources", location, paths);
        for (const file of files) found.set(file.path, file);
      }
      return [...found.values()];
    },
    { name: "Match" },
  );
}

function checkedList(
  globs: string | readonly string[],
  locate: (path: string) => Location,
  allowEmpty = false,
): string[] {
  const list = [globs].flat().map((glob) => locate(glob).path);
  if (list.length > 0 || allowEmpty) return list;
  throw new BeamlineError("usage", "The list of files to read is empty: name one, or pass allowEmpty: true.");
}
