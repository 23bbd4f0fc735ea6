import assert from "node:assert/strict";
import type { MemorySample } from "./memory-sample.js";
import { expectedReport, WINDOW_MS, type WindowReport } from "./stream.js";

/** A line of the file in which the pipeline tells what it does. */
export interface JournalEntry {
  readonly worker: string;
  readonly report?: WindowReport;
  readonly memory?: MemorySample;
  /** The runner has stored the stream up to this number. On Flink, that takes a checkpoint. */
  readonly stored?: number;
}

const START_PATIENCE_MS = 180_000;
const MOST_LAG_MS = 60_000;

/** Follows a soak's journal, and throws as soon as it shows a fault. */
export class Progress {
  /** How many windows, from the first on, have their result. */
  windows = 0;
  readonly #ahead = new Set<number>();
  #stored = 0;
  #first: { readonly worker: string; readonly at: number } | undefined;

  constructor(private readonly submittedAt: number) {}

  take({ worker, report, stored = 0 }: JournalEntry, now: number): void {
    this.#first ??= { worker, at: now };
    assert.ok(worker === this.#first.worker, "A second worker has started, so the samples would not show a leak.");
    this.#stored = Math.max(this.#stored, stored);
    if (!report) return;
    const index = report.start / WINDOW_MS;
    assert.deepEqual(report, expectedReport(index));
    assert.ok(index >= this.windows && !this.#ahead.has(index), `The window at ${report.start} has two results.`);
    this.#ahead.add(index);
    while (this.#ahead.delete(this.windows)) this.windows++;
  }

  /** Throws if results or checkpoints have stopped, or fall ever further behind the stream. */
  checkPace(now: number): void {
    if (!this.#first) {
      assert.ok(now - this.submittedAt < START_PATIENCE_MS, "The stream did not start.");
      return;
    }
    const due = now - this.#first.at - MOST_LAG_MS;
    assert.ok(this.windows * WINDOW_MS > due, `The result of the window at ${this.windows * WINDOW_MS} is overdue.`);
    assert.ok(this.#stored > due, `The runner has stored nothing after ${this.#stored}.`);
  }
}
