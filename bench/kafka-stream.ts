import { readFileSync, writeFileSync } from "node:fs";
import { loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type KafkaBroker, startKafka } from "../conformance/peers/kafka.js";
import { OFFLINE_ENVIRONMENT } from "../conformance/peers/offline.js";
import { lastWords, startChild } from "../runner-bridge/launchers/child-process.js";
import { fetchCommitted } from "../sdk/io/kafka/offsets.js";
import { setUp } from "./contenders.js";
import { startFlink } from "./flink.js";
import { watchPeakMemory } from "./peak-memory.js";
import type { RaceSettings } from "./race.js";
import { rounded, type StreamFigures } from "./results.js";

export const EVENTS_PER_SECOND = 23_000;
export const STREAM_SECONDS = 300;
const TOPIC = "listeners";
const SONGS = 1_000;
const USERS = 100_000;
const BATCHES_PER_SECOND = 5;
const BATCH = EVENTS_PER_SECOND / BATCHES_PER_SECOND;
const WINDOW_MS = 300_000;
const START_TIMEOUT_MS = 120_000;

/** The event at an offset, so that windows can be recounted without keeping any. */
function playAt(offset: number): { song: number; user: number } {
  const mixed = Math.imul(offset, 0x9e37_79b1) >>> 0;
  return { song: mixed % SONGS, user: (Math.imul(mixed ^ (mixed >>> 15), 0x85eb_ca6b) >>> 0) % USERS };
}

/** Feeds a topic at a steady rate, and watches how far behind a job on Flink falls. */
export async function measureStream(settings: RaceSettings): Promise<StreamFigures> {
  const { scratch, scale, machine, onProgress } = settings;
  const [kafka, flink] = await Promise.all([startKafka(), startFlink(scratch)]);
  await kafka.createTopic(TOPIC);
  const output = join(scratch, "listeners.txt");
  writeFileSync(output, "");
  const request = {
    program: TOPIC,
    streaming: true,
    endpoint: flink.endpoint,
    flags: { input: kafka.brokers, output },
  };
  const [command = "", ...args] = (await setUp("flink", settings))(request);
  // The interval of a deployed job. Offsets are committed at checkpoints, so the lag rises and falls by as much.
  const job = startChild({
    name: "Beamline",
    command,
    args: [...args, "--checkpoint-interval=10s"],
    env: OFFLINE_ENVIRONMENT,
  });
  const peak = watchPeakMemory(job.pid);
  let hasEnded = false;
  void job.exited.then(() => (hasEnded = true));

  const batchTimes: number[] = [];
  async function behind(): Promise<number> {
    if (hasEnded) throw new Error(`The streaming job ended.${lastWords(job.logTail(), 20)}`);
    const committed = await fetchCommitted(kafka.cluster, TOPIC, { topic: TOPIC, partition: 0 });
    return batchTimes.length * BATCH - (committed?.offset ?? 0);
  }
  try {
    await sendBatch(kafka, batchTimes);
    for (const deadline = Date.now() + START_TIMEOUT_MS; (await behind()) > 0; await sleep(250)) {
      if (Date.now() > deadline) throw new Error(`The streaming job never committed.${lastWords(job.logTail())}`);
    }
    const [lag, load]: [number[], number[]] = [[], []];
    const started = Date.now();
    const batches = Math.ceil(STREAM_SECONDS * scale) * BATCHES_PER_SECOND;
    for (let batch = 1; batch <= batches; batch++) {
      await sendBatch(kafka, batchTimes);
      if (batch % BATCHES_PER_SECOND === 0) lag.push(rounded((await behind()) / EVENTS_PER_SECOND));
      if (batch % (10 * BATCHES_PER_SECOND) === 0) {
        load.push(rounded(loadavg()[0] ?? 0));
        onProgress(`kafka after ${batch / BATCHES_PER_SECOND} s: behind by ${lag.slice(-10).map(Math.round)} s`);
      }
      await sleep(Math.max(0, started + (batch * 1000) / BATCHES_PER_SECOND - Date.now()));
    }
    const seconds = Math.round((Date.now() - started) / 1000);
    await job.stop();
    const checked = checkWindows(readFileSync(output, "utf8"), batchTimes);
    const eventsPerSecond = Math.round((batches * BATCH) / seconds);
    return { machine, load, eventsPerSecond, seconds, lag, checked, peakMb: peak() };
  } finally {
    peak();
    await Promise.all([job.stop(0), kafka.stop(), flink.stop()]);
  }
}

async function sendBatch(kafka: KafkaBroker, batchTimes: number[]): Promise<void> {
  const [first, timestamp] = [batchTimes.length * BATCH, Date.now()];
  const records = Array.from({ length: BATCH }, (_, at) => ({ value: JSON.stringify(playAt(first + at)), timestamp }));
  await kafka.produce(TOPIC, records);
  batchTimes.push(timestamp);
}

/** Recounts each window that has fired, and returns the number of results, all of which must be right. */
function checkWindows(output: string, batchTimes: readonly number[]): number {
  const results = output.split("\n").filter(Boolean);
  for (const end of new Set(results.map((line) => Number.parseInt(line, 10)))) {
    const seen = new Uint8Array(SONGS * USERS);
    const counts = new Uint32Array(SONGS);
    for (const [batch, time] of batchTimes.entries()) {
      if (time < end - WINDOW_MS || time >= end) continue;
      for (let offset = batch * BATCH; offset < (batch + 1) * BATCH; offset++) {
        const { song, user } = playAt(offset);
        if (!seen[song * USERS + user]) counts[song] = (counts[song] ?? 0) + 1;
        seen[song * USERS + user] = 1;
      }
    }
    const owed = new Set(Array.from(counts, (users, song) => `${end} ${song} ${users}`));
    const wrong = results.find((line) => line.startsWith(`${end} `) && !owed.delete(line));
    if (wrong) throw new Error(`The streaming job's result "${wrong}" is wrong, or came twice.`);
  }
  return results.length;
}
