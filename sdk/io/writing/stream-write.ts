import { WINDOW_URNS } from "../../../proto/urns.js";
import { collectionOf } from "../../collection.js";
import { nodeOf } from "../../graph/handles.js";
import type { PCollection } from "../../pcollection.js";
import type { ElementContext } from "../../steps/context.js";
import { MAIN_TAG } from "../../steps/definition.js";
import type { Duration } from "../../time.js";
import { addDoFn } from "../../transforms/do-fn.js";
import { afterProcessingTime, repeatedly } from "../../windowing/trigger.js";
import { isGlobalWindow } from "../../windowing/window.js";
import { globalWindow } from "../../windowing/window-fn.js";
import { reportFiles } from "../file-systems/file-lineage.js";
import { publish, writeDraft } from "./draft.js";
import { extend, parseShardPath, shardPath, timePart, withWindow } from "./file-names.js";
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
  return assignShards(withTrigger(input, flushEvery), sink, shards)
    .groupByKey({ name: "Group" })
    .flatMap(
      async ([[base, shard], records], context) => {
        if (records.length === 0) return [];
        const { stem, isWholeWindow } = stemOfPane(base, sink, context);
        const draft = await writeDraft(sink, records);
        return [{ draft, path: shardPath(stem, shard, shards, suffix), replaces: isWholeWindow ? stem : undefined }];
      },
      { name: "WriteGroups" },
    )
    .parDo({
      name: "Publish",
      stableInput: true,
      async *process({ draft, path, replaces }, { metrics }) {
        await publish(fileSystem, draft, path);
        for (const other of replaces === undefined ? [] : await fileSystem.list(replaces)) {
          const shard = parseShardPath(other, suffix);
          const isStale = shard?.stem === replaces && shard?.count !== parseShardPath(path, suffix)?.count;
          if (isStale) await fileSystem.remove(other);
        }
        reportFiles(metrics, "sinks", { path: `${sink.prefix}*`, fileSystem });
        yield path;
      },
    });
}

/** The global window never ends, so without a trigger of the user's its records are written by the clock. */
function withTrigger<T>(input: PCollection<T>, flushEvery: Duration | undefined): PCollection<T> {
  const { windowFn, trigger } = nodeOf(input).windowing.strategy;
  if (windowFn?.urn !== WINDOW_URNS.global) return input;
  if (flushEvery === undefined && trigger?.default === undefined) return input;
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

function stemOfPane<T>(
  base: string,
  sink: Sink<T>,
  { window, pane }: ElementContext,
): { stem: string; isWholeWindow: boolean } {
  const isGlobal = isGlobalWindow(window);
  if (!isGlobal && pane.isFirst && pane.isLast) return { stem: withWindow(base, window), isWholeWindow: true };
  // A new job counts the global window's panes from 0 again, and must not overwrite what an earlier job wrote.
  const stem = isGlobal ? extend(base, `${timePart(sink.submitted)}-${sink.run}`) : withWindow(base, window);
  return { stem: extend(stem, `pane-${pane.index}`), isWholeWindow: false };
}
