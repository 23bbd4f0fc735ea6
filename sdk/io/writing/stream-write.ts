import { collectionOf } from "../../collection.js";
import { nodeOf } from "../../graph/handles.js";
import type { PCollection } from "../../pcollection.js";
import type { ElementContext } from "../../steps/context.js";
import { MAIN_TAG } from "../../steps/definition.js";
import type { Duration } from "../../time.js";
import { addDoFn } from "../../transforms/do-fn.js";
import { firesOnce } from "../../windowing/strategy.js";
import { afterProcessingTime, repeatedly } from "../../windowing/trigger.js";
import { isGlobalWindow } from "../../windowing/window.js";
import { globalWindow, isGlobal } from "../../windowing/window-fn.js";
import { reportFiles } from "../file-systems/file-lineage.js";
import { publish, writeDraft } from "./draft.js";
import { extend, shardPath, timePart, withWindow } from "./file-names.js";
import { publishAll, type Shard } from "./publish-all.js";
import { roundRobin } from "./sharding.js";
import type { Sink } from "./sink.js";

const DEFAULT_FLUSH: Duration = "1m";

/**
 * Writes each pane of each shard as a draft, and renames it behind stable input. A pane that is computed again after
 * a failure may hold other records, but its earlier draft was then never published; and a draft that was published
 * is in a checkpoint, so only its rename is repeated.
 */
export function writeStream<T>(
  input: PCollection<T>,
  sink: Sink<T>,
  flushEvery: Duration | undefined,
): PCollection<string> {
  const { fileSystem, suffix, shards = 1 } = sink;
  const triggered = withTrigger(input, flushEvery);
  const groups = assignShards(triggered, sink, shards).groupByKey({ name: "Group" });
  const publishing = <Item>(
    drafts: PCollection<Item>,
    rename: (item: Item) => Promise<string[]>,
  ): PCollection<string> =>
    drafts.parDo({
      name: "Publish",
      stableInput: true,
      process(item, { metrics }) {
        reportFiles(metrics, "sinks", { path: `${sink.prefix}*`, fileSystem });
        return rename(item);
      },
    });

  if (firesOnce(nodeOf(triggered).windowing)) {
    // All of a window's shards are known at once, so they can take the place of an earlier run's.
    const windows = groups
      .map(
        async ([[base], records], { window }) => {
          const stem = withWindow(base, window);
          return [stem, { stem, draft: await writeDraft(sink, records) }] as [string, Shard];
        },
        { name: "WriteGroups" },
      )
      .groupByKey({ name: "Gather" });
    return publishing(windows, ([, drafts]) => publishAll(sink, drafts));
  }
  const panes = groups.flatMap(
    async ([[base, shard], records], context) => {
      if (records.length === 0) return [];
      const path = shardPath(stemOfPane(base, sink, context), shard, shards, suffix);
      return [{ path, draft: await writeDraft(sink, records) }];
    },
    { name: "WriteGroups" },
  );
  return publishing(panes, async ({ draft, path }) => {
    await publish(fileSystem, draft, path);
    return [path];
  });
}

/** The global window never ends, so without a trigger of the user's its records are written by the clock. */
function withTrigger<T>(input: PCollection<T>, flushEvery: Duration | undefined): PCollection<T> {
  const { fn, strategy } = nodeOf(input).windowing;
  if (!isGlobal(fn)) return input;
  if (flushEvery === undefined && strategy.trigger?.default === undefined) return input;
  const byClock = repeatedly(afterProcessingTime(flushEvery ?? DEFAULT_FLUSH));
  return input.window(globalWindow(), { name: "Flush", trigger: byClock });
}

/** Also makes the panes discarding, since a file must not repeat the records of the files before it. */
function assignShards<T>(input: PCollection<T>, sink: Sink<T>, shards: number): PCollection<[[string, number], T]> {
  const node = nodeOf(input);
  const { fn, strategy } = node.windowing;
  const nextShard = roundRobin(shards);
  const sharded = addDoFn(
    node,
    node.graph.claimName("Shard", "Shard"),
    { process: (element: T) => [[[sink.keyedStem?.(element) ?? sink.prefix, nextShard()], element]] },
    { output: { windowing: { fn, strategy: { ...strategy, accumulationMode: "DISCARDING" } } } },
  );
  return collectionOf(sharded[MAIN_TAG]) as PCollection<[[string, number], T]>;
}

function stemOfPane<T>(base: string, sink: Sink<T>, { window, pane }: ElementContext): string {
  // A new job counts the global window's panes from 0 again, and must not overwrite what an earlier job wrote.
  const stem = isGlobalWindow(window)
    ? extend(base, `${timePart(sink.submitted)}-${sink.run}`)
    : withWindow(base, window);
  return extend(stem, `pane-${pane.index}`);
}
