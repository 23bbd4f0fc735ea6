import { nodeOf } from "../../graph/handles.js";
import type { PCollection } from "../../pcollection.js";
import type { ElementContext } from "../../steps/context.js";
import { output, timestamped } from "../../steps/emission.js";
import { isGlobalWindow, type Window } from "../../windowing/window.js";
import { globalWindow, isGlobal } from "../../windowing/window-fn.js";
import { reportFiles } from "../file-systems/file-lineage.js";
import { DraftWriter, writeDraft } from "./draft.js";
import { withWindow } from "./file-names.js";
import { publishAll, removeDrafts, type Shard } from "./publish-all.js";
import { roundRobin } from "./sharding.js";
import type { Sink } from "./sink.js";

/** Records for further files in one bundle are shuffled, rather than each given a buffer and a tiny file. */
const MAX_OPEN_FILES = 16;
/** How many shards the shuffled records of a name are spread over when the user has not said. */
const OVERFLOW_SHARDS = 4;

type Shuffled<T> = [[stem: string, shard: number], T];

/**
 * Writes drafts in parallel, and names them in one last step. The runner passes on only the drafts of bundles that
 * succeeded, so a retry leaves no duplicate.
 */
export function writeBounded<T>(input: PCollection<T>, sink: Sink<T>): PCollection<string> {
  const hasOneName = isGlobal(nodeOf(input).windowing.fn) && sink.keyedStem === undefined;
  const sources: PCollection<Shard>[] = [];
  if (sink.shards === undefined) {
    const { main, overflow } = writeBundles(input, sink);
    sources.push(main.window(globalWindow(), { name: "Unwindow" }));
    if (!hasOneName) sources.push(writeGroups(overflow, sink));
  } else {
    sources.push(writeGroups(assignShards(input, sink, sink.shards), sink));
  }
  // The null makes the last step run even when there is no input, which must replace an earlier run's files too.
  return input.root
    .create<Shard | null>([null], { name: "Start" })
    .flatten(sources, { name: "Drafts" })
    .keyBy(() => 0, { name: "OneKey" })
    .groupByKey({ name: "Gather" })
    .flatMap(
      async ([, shards], { metrics }) => {
        const written = shards.filter((shard) => shard !== null);
        const paths = await publishAll(sink, written, hasOneName ? [sink.prefix] : []);
        await removeDrafts(sink);
        reportFiles(metrics, "sinks", { path: `${sink.prefix}*`, fileSystem: sink.fileSystem }, paths);
        return paths;
      },
      { name: "Publish" },
    );
}

/** Names windows once for each run of elements, since that costs more than writing a record. */
function stemFinder<T>({ keyedStem, prefix }: Sink<T>): (element: T, window: Window) => string {
  let last = { base: prefix, window: undefined as Window | undefined, stem: prefix };
  return (element, window) => {
    const base = keyedStem ? keyedStem(element) : prefix;
    if (isGlobalWindow(window)) return base;
    if (base !== last.base || window.start !== last.window?.start || window.end !== last.window.end) {
      last = { base, window, stem: withWindow(base, window) };
    }
    return last.stem;
  };
}

function assignShards<T>(input: PCollection<T>, sink: Sink<T>, shards: number): PCollection<Shuffled<T>> {
  const stemOf = stemFinder(sink);
  const nextShard = roundRobin(shards);
  return input.keyBy((element, { window }): [string, number] => [stemOf(element, window), nextShard()], {
    name: "Shard",
  });
}

function writeGroups<T>(shuffled: PCollection<Shuffled<T>>, sink: Sink<T>): PCollection<Shard> {
  return shuffled
    .window(globalWindow(), { name: "UnwindowRecords" })
    .groupByKey({ name: "Group" })
    .map(async ([[stem], records]) => ({ stem, draft: await writeDraft(sink, records) }), { name: "WriteGroups" });
}

interface OpenFile<T> extends Pick<ElementContext, "timestamp" | "window"> {
  readonly writer: DraftWriter<T>;
}

function writeBundles<T>(
  input: PCollection<T>,
  sink: Sink<T>,
): { main: PCollection<Shard>; overflow: PCollection<Shuffled<T>> } {
  const stemOf = stemFinder(sink);
  const nextShard = roundRobin(OVERFLOW_SHARDS);
  return input.parDo({
    name: "WriteBundles",
    outputs: { overflow: output<Shuffled<T>>() },
    setup: async () => ({ newEncoder: await sink.format.load(), open: new Map<string, OpenFile<T>>() }),
    process(element, context) {
      const { window, instance } = context;
      const stem = stemOf(element, window);
      let file = instance.open.get(stem);
      if (file === undefined) {
        if (instance.open.size >= MAX_OPEN_FILES) return [context.outputs.overflow([[stem, nextShard()], element])];
        file = { writer: new DraftWriter(sink, instance.newEncoder()), window, timestamp: context.timestamp };
        instance.open.set(stem, file);
      }
      return file.writer.add(element);
    },
    async *finishBundle({ instance: { open } }) {
      for (const [stem, { writer, timestamp, window }] of open) {
        const draft = await writer.close();
        open.delete(stem);
        yield timestamped({ stem, draft }, timestamp, window);
      }
    },
    async teardown({ instance }) {
      await Promise.all([...instance.open.values()].map(({ writer }) => writer.discard()));
    },
  });
}
