import { settleAll } from "../settle-all.js";
import { type Draft, draftPrefix, publish, writeDraft } from "./draft.js";
import { folderOf, shardPath, stemOfShard } from "./file-names.js";
import type { Sink } from "./sink.js";

/** Renames in an object store take a round trip or two each. */
const CONCURRENT_RENAMES = 16;

/** A draft, and the name that its shard number will be added to. */
export interface Shard {
  readonly stem: string;
  readonly draft: Draft;
}

/**
 * Numbers and publishes `shards`, deletes any other shards of the same names, and returns the paths. It can be
 * repeated. The stems in `required` get files even if they have no records.
 */
export async function publishAll<T>(
  sink: Sink<T>,
  shards: readonly Shard[],
  required: string[] = [],
): Promise<string[]> {
  const { fileSystem, suffix } = sink;
  const byStem = new Map<string, Draft[]>(required.map((stem) => [stem, []]));
  // A second attempt may get the shards in another order, and has to number them alike.
  for (const { stem, draft } of shards.toSorted((a, b) => (a.draft.path < b.draft.path ? -1 : 1))) {
    const drafts = byStem.get(stem) ?? [];
    drafts.push(draft);
    byStem.set(stem, drafts);
  }
  const files = [...byStem].flatMap(([stem, drafts]) => {
    const count = Math.max(drafts.length, sink.shards ?? 1);
    return Array.from({ length: count }, (_, index) => ({
      draft: drafts[index],
      path: shardPath(stem, index, count, suffix),
    }));
  });
  await eachAtOnce(files, async ({ draft, path }) => publish(fileSystem, draft ?? (await writeDraft(sink, [])), path));

  const paths = new Set(files.map(({ path }) => path));
  const isStale = (path: string): boolean => !paths.has(path) && byStem.has(stemOfShard(path, suffix) ?? "");
  // Many names are looked for in one listing of their folder.
  for (const prefix of new Set([...byStem.keys()].map((stem) => (byStem.size > 1 ? folderOf(stem) : stem)))) {
    await eachAtOnce((await fileSystem.list(prefix)).filter(isStale), (path) => fileSystem.remove(path));
  }
  return [...paths];
}

/** Deletes the drafts that failed bundles have left. No bundle may still be writing. */
export async function removeDrafts<T>(sink: Sink<T>): Promise<void> {
  await eachAtOnce(await sink.fileSystem.list(draftPrefix(sink)), (path) => sink.fileSystem.remove(path));
}

async function eachAtOnce<Item>(items: readonly Item[], action: (item: Item) => Promise<void>): Promise<void> {
  for (let start = 0; start < items.length; start += CONCURRENT_RENAMES) {
    await settleAll(items.slice(start, start + CONCURRENT_RENAMES).map(action));
  }
}
