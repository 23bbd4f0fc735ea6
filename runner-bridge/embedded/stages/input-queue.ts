import { Schedule } from "../storage/schedule.js";
import type { Block } from "../storage/spool.js";

/** Elements that a stage has still to process. */
export interface Batch {
  readonly block: Block;
  /** How far the stage's input watermark may go until they have been. */
  readonly hold: number;
  /** For a restriction: that its step has said it has no end. */
  readonly isEndless?: boolean;
  /** For a restriction: that a drain has cut it down already. */
  readonly isTruncated?: boolean;
}

/** A stage's batches, from when they come until their bundle commits. */
export class InputQueue {
  /** The size of the batches that are ready. */
  bytes = 0;
  private readonly ready = new Schedule<Batch>();
  /** By the real clock, since a delay waits for something outside the job. */
  private readonly delayed = new Schedule<Batch>();
  private readonly holds = new Schedule<Batch>();
  private front = 0;
  private back = 0;
  /** How many of the delayed batches have an end, and so are work in hand. */
  private delayedWithEnd = 0;

  get length(): number {
    return this.ready.size;
  }

  get first(): Batch | undefined {
    return this.ready.first;
  }

  /** Infinity when no batch is ready, delayed, parked or running. */
  get hold(): number {
    return this.holds.firstTime;
  }

  /** When the next delay is over, by `Date.now`. */
  get resumesAt(): number {
    return this.delayed.firstTime;
  }

  get hasWorkInHand(): boolean {
    return this.ready.size > 0 || this.delayedWithEnd > 0;
  }

  /** Holds the watermark for a batch that waits elsewhere. */
  park(batch: Batch): void {
    this.holds.set(batch, batch.hold);
  }

  push(batch: Batch): void {
    this.insert(batch, ++this.back);
  }

  /** Puts batches before all others, in the order given. */
  putBack(batches: readonly Batch[]): void {
    for (const batch of batches.toReversed()) this.insert(batch, --this.front);
  }

  delay(batch: Batch, millis: number): void {
    this.park(batch);
    this.delayed.set(batch, Date.now() + millis);
    if (!batch.isEndless) this.delayedWithEnd++;
  }

  /** Makes ready the batches whose delay is over at `time`. */
  resume(time: number): void {
    while (this.delayed.firstTime <= time) {
      const batch = this.delayed.shift();
      if (!batch.isEndless) this.delayedWithEnd--;
      this.push(batch);
    }
  }

  /** The first batch, which goes on holding the watermark until it is settled. */
  shift(): Batch {
    const batch = this.ready.shift();
    this.bytes -= batch.block.size;
    return batch;
  }

  settle(batch: Batch): void {
    this.holds.delete(batch);
    batch.block.release();
  }

  private insert(batch: Batch, place: number): void {
    this.park(batch);
    this.ready.set(batch, place);
    this.bytes += batch.block.size;
  }
}
