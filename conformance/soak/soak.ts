import assert from "node:assert/strict";
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "../../runner-bridge/index.js";
import { temporaryDirectory } from "../../runner-bridge/temporary-directory.js";
import type { MemorySample } from "./memory-trend.js";
import { type JournalEntry, Progress } from "./progress.js";

/** Where and for how long to soak. */
export interface SoakPlan {
  readonly runner: "flink" | "embedded";
  /** The length of the stream whose results must be in. */
  readonly seconds: number;
  readonly onSample?: (sample: MemorySample) => void;
}

const POLL_MS = 250;
/** Each sample stops the worker for a full collection. */
const LONGEST_SAMPLE_GAP_SECONDS = 10;
const FEWEST_SAMPLES = 30;

/** Runs an endless stream for a while, and returns its worker's memory. Throws if results stop, lag or are wrong. */
export async function runSoak({ runner, seconds, onSample }: SoakPlan): Promise<MemorySample[]> {
  const folder = temporaryDirectory();
  const journal = join(folder.path, "journal");
  const file = openSync(journal, "w+");
  const sampleEvery = Math.min(LONGEST_SAMPLE_GAP_SECONDS, Math.ceil(seconds / FEWEST_SAMPLES));
  const isFlink = runner === "flink";
  try {
    const job = await run(new URL("./fixtures/pipeline.ts", import.meta.url), {
      runner,
      // One worker runs every step, so a leak in any of them is in the samples.
      parallelism: 1,
      checkpointInterval: isFlink ? "2s" : undefined,
      runnerOptions: { max_cache_memory_usage_mb: 1 },
      // The embedded runner has no logging channel: its workers' lines would only bury the samples.
      options: { journal, sampleEvery, logs: isFlink },
    });
    const ended = job.wait().then(() => assert.fail("The job ended by itself."));
    ended.catch(() => {});
    try {
      const progress = new Progress(Date.now());
      const samples: MemorySample[] = [];
      for (let unread = ""; progress.windows < seconds; await Promise.race([sleep(POLL_MS), ended])) {
        const lines = (unread + readFileSync(file, "utf8")).split("\n");
        unread = lines.pop() ?? "";
        for (const entry of lines.map((line): JournalEntry => JSON.parse(line))) {
          progress.take(entry, Date.now());
          if (!entry.memory) continue;
          samples.push(entry.memory);
          onSample?.(entry.memory);
        }
        progress.checkPace(Date.now());
      }
      return samples.sort((a, b) => a.seconds - b.seconds);
    } finally {
      await job.cancel();
    }
  } finally {
    closeSync(file);
    folder.dispose();
  }
}
