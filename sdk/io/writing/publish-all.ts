import type { Metrics } from "../../steps/context.js";
import { reportFiles } from "../file-systems/file-lineage.js";
import { type Draft, draftPrefix, publish, writeDraft } from "./draft.js";
import { folderOf, parseShardPath, shardPath } from "./file-names.js";
import type { Sink } from "./sink.js";

/** Renames in an object store take a round trip or two each. */
const CONCURRENT_RENAMES = 16;

/** A draft, and the name that its shard number will be added to. */
export interface Shard {
  readonly stem: string;
  readonly draft: Draft;
}

/**
 * Numbers and publishes `shards`, then deletes other shards of the same names and the drafts of failed bundles.
 * The stems in `required` get a file even if they have no records.
 */
export async function publishAll<T>(
  sink: Sink<T>,
  shards: Shard[],
  required: string[],
  metrics: Metrics,
): Promise<string[]> {
  const { fileSystem, suffix } = sink;
  const byStem = new Map<string, Draft[]>(required.map((stem) => [stem, []]));
  // A second attempt may get the shards in another order, and has to number them alike.
  for (const { stem, draft } of shards.sort((a, b) => (a.draft.path < b.draft.path ? -1 : 1))) {
    const drafts = byStem.get(stem) ?? [];
    drafts.push(draft);
    byStem.set(stem, drafts);
  }
  const files = [...byStem].flatMap(([stem, drafts]) =>
    Array.from(
      { length: sink.shards ?? Math.max(drafts.length, 1) },
      (_, index): Draft | undefined => drafts[index],
    ).map((draft, index, all) => ({ draft, path: shardPath(stem, index, all.length, suffix) })),
  );
  await eachAtOnce(files, async ({ draft, path }) => publish(fileSystem, draft ?? (await writeDraft(sink, [])), path));

  const paths = new Set(files.map(({ path }) => path));
  const prefixes = [...byStem.keys()].map((stem) =>
    folderOf(stem) === folderOf(sink.prefix) ? sink.prefix : folderOf(stem),
  );
  const unwanted = await fileSystem.list(draftPrefix(sink));
  for (const prefix of new Set(prefixes)) {
    for (const path of await fileSystem.list(prefix)) {
      if (!paths.has(path) && byStem.has(parseShardPath(path, suffix)?.stem ?? "")) unwanted.push(path);
    }
  }
  await eachAtOnce(unwanted, (path) => fileSystem.remove(path));
  reportFiles(metrics, "sinks", { path: `${sink.prefix}*`, fileSystem }, [...paths]);
  return [...paths];
}

async function eachAtOnce<Item>(items: readonly Item[], action: (item: Item) => Promise<void>): Promise<void> {
  for (let start = 0; start < items.length; start += CONCURRENT_RENAMES) {
    // All settle first, so that a retry never races with what is left of this attempt.
    const results = await Promise.allSettled(items.slice(start, start + CONCURRENT_RENAMES).map(action));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}
