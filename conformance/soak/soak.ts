import assert from "node:assert/strict";
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Job, run } from "../../runner-bridge/index.js";
import { temporaryDirectory } from "../../runner-bridge/temporary-directory.js";
import { garbageCollector, type MemorySample } from "./memory-sample.js";
import { type JournalEntry, Progress } from "./progress.js";

/** Where and for how long to soak. */
export interface SoakPlan {
  readonly runner: "flink" | "embedded";
  /** The length of the stream whose results must be in. */
  readonly seconds: number;
  readonly onSample?: (sample: MemorySample) => void;
}

const POLL_MS = 250;
/** Each sample stops the worker for a full collection, so only a short soak takes them more often. */
const LONGEST_SAMPLE_GAP_SECONDS = 10;
const FEWEST_SAMPLES = 30;

/** Runs an endless stream for a while, and returns its worker's memory. Throws if results stop, lag or are wrong. */
export async function runSoak(plan: SoakPlan): Promise<MemorySample[]> {
  const folder = temporaryDirectory();
  const path = join(folder.path, "journal");
  const journal = openSync(path, "w+");
  let job: Job | undefined;
  try {
    job = await submit(plan, path);
    return await follow(job, journal, plan);
  } finally {
    await job?.cancel();
    closeSync(journal);
    folder.dispose();
  }
}

function submit({ runner, seconds }: SoakPlan, journal: string): Promise<Job> {
  const sampleEvery = Math.min(LONGEST_SAMPLE_GAP_SECONDS, Math.ceil(seconds / FEWEST_SAMPLES));
  const isFlink = runner === "flink";
  return run(new URL("./fixtures/pipeline.ts", import.meta.url), {
    runner,
    // One worker runs every step, so a leak in any of them is in the samples.
    parallelism: 1,
    // As deployed: a loopback worker would keep its console, and leave the logging channel idle.
    ...(isFlink && { environment: "process", checkpointInterval: "2s" }),
    runnerOptions: { max_cache_memory_usage_mb: 1 },
    // The embedded runner has no logging channel: its workers' lines would only bury the samples.
    options: { journal, sampleEvery, logs: isFlink },
  });
}

async function follow(job: Job, journal: number, { seconds, onSample }: SoakPlan): Promise<MemorySample[]> {
  const ended = job.wait().then(() => assert.fail("The job ended by itself."));
  const collectGarbage = garbageCollector();
  const progress = new Progress(Date.now());
  const samples: MemorySample[] = [];
  for (let unread = ""; progress.windows < seconds; progress.checkPace(Date.now())) {
    await Promise.race([sleep(POLL_MS), ended]);
    const lines = (unread + readFileSync(journal, "utf8")).split("\n");
    unread = lines.pop() ?? "";
    for (const entry of lines.map((line): JournalEntry => JSON.parse(line))) {
      progress.take(entry, Date.now());
      if (!entry.memory) continue;
      samples.push(entry.memory);
      onSample?.(entry.memory);
      // The embedded runner is in this thread, whose garbage would count towards its worker's resident size.
      collectGarbage();
    }
  }
  return samples.sort((a, b) => a.seconds - b.seconds);
}
