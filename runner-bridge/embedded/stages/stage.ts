import type { ProcessBundleDescriptor, ProcessBundleResponse } from "../../../proto/messages.js";
import { boundariesOf, type Channel } from "../operations/channel.js";
import { BACKLOG_BYTES, type Operation, type Surroundings } from "../operations/operation.js";
import { type Block, consume } from "../storage/spool.js";
import type { Worker } from "../workers/worker.js";
import type { WorkerPool } from "../workers/worker-pool.js";
import { Bundle, type BundleOrder, type Remainder } from "./bundle.js";
import { type Batch, InputQueue } from "./input-queue.js";
import { SideInputs } from "./side-inputs.js";

/** The most input that a bundle takes, unless one block is larger. */
const BUNDLE_BYTES = 4 << 20;
/** A bundle that has run this long is worth sharing with another worker. */
const SLOW_BUNDLE_MS = 50;

/** What a stage is made of. */
export interface StagePlan {
  readonly name: string;
  readonly descriptor: ProcessBundleDescriptor;
  readonly pool: WorkerPool;
  readonly input: Channel;
  readonly sideInputs: ReadonlyMap<string, Channel>;
  /** By the id of the sink that writes each. */
  readonly outputs: ReadonlyMap<string, Channel>;
  /** Takes the committed bytes of every other sink. */
  capture(sink: string, bytes: Uint8Array): void;
}

/** A bundle from when it is ordered until it is committed or discarded. */
export interface Attempt {
  readonly bundle: Bundle;
  readonly batches: readonly Batch[];
  /** The hold of whatever it gives back unstarted. */
  readonly hold: number;
  /** Chosen by chaos to be thrown away and tried again. */
  readonly isDoomed: boolean;
  /** What it has given back, and may not start elsewhere before it commits. */
  readonly deferred: Remainder[];
  /** When, by `performance.now`, it may next be asked to split. */
  nextSplitAt: number;
}

/** Fused steps that workers run in bundles. This kind has no state, so any worker can take any of its elements. */
export class Stage implements Operation {
  readonly name: string;
  readonly inputs: readonly Channel[];
  readonly outputs: readonly Channel[];
  /** Whether it reads something that has no end. */
  readonly isSource: boolean = false;
  readonly attempts = new Set<Attempt>();
  protected readonly queue = new InputQueue();
  protected readonly sides: SideInputs;

  constructor(
    readonly plan: StagePlan,
    protected readonly surroundings: Surroundings,
  ) {
    const { name, descriptor, input, sideInputs, outputs } = plan;
    this.name = name;
    this.inputs = [input, ...sideInputs.values()];
    this.outputs = [...outputs.values()];
    this.sides = new SideInputs(descriptor.id ?? "", input, sideInputs, this.queue, surroundings);
    input.subscribe((block) => this.receive({ block: block.retain(), hold: input.watermark }));
  }

  /** The bytes that wait for nothing but a worker. */
  get backlog(): number {
    return this.sides.isOpen ? this.queue.bytes : 0;
  }

  get isComplete(): boolean {
    return this.plan.input.isComplete && this.attempts.size === 0 && this.hold() === Number.POSITIVE_INFINITY;
  }

  /** When, by `Date.now`, delayed work becomes ready. */
  get resumesAt(): number {
    return this.queue.resumesAt;
  }

  advance(isUpstreamIdle: boolean): void {
    this.sides.advance(isUpstreamIdle, (batch) => this.admit(batch));
    const watermark = Math.min(this.plan.input.watermark, this.hold());
    for (const output of this.outputs) output.advanceTo(watermark);
  }

  alarm(): number {
    return this.sides.alarm();
  }

  isBusy(): boolean {
    return !this.isSource && (this.attempts.size > 0 || (this.sides.isOpen && this.hasWork()));
  }

  /** Starts a bundle if there is work, a worker for it, and room for its output. Tells whether it did. */
  startBundle(): boolean {
    const worker = this.canStart() ? this.plan.pool.pick((each) => this.accepts(each), this.isSource) : undefined;
    if (worker) this.startOn(worker);
    return worker !== undefined;
  }

  /** Gives slow work to an idle worker, or starts another worker for it. */
  balance(): void {
    const { pool } = this.plan;
    const now = performance.now();
    for (const attempt of pool.hasIdleWorker || pool.canGrow ? this.attempts : []) {
      if (now < attempt.nextSplitAt) continue;
      const canSplit = attempt.bundle.isSplittable && this.isWorthSplitting(attempt);
      if (pool.hasIdleWorker && canSplit && !this.hasWork()) void this.split(attempt, 0.5);
      else if (!pool.hasIdleWorker && pool.canGrow && (canSplit || this.canStart())) pool.start();
      return;
    }
  }

  protected receive(batch: Batch): void {
    this.sides.sort(batch, (ready) => this.admit(ready));
  }

  /** Queues a batch whose side inputs are ready. */
  protected admit(batch: Batch): void {
    this.queue.push(batch);
  }

  /** How far the outputs' watermarks may go; Infinity when nothing is left to do. */
  protected hold(): number {
    return this.queue.hold;
  }

  protected hasWork(): boolean {
    return this.queue.length > 0;
  }

  protected isThrottled(): boolean {
    return this.outputs.some(({ backlog }) => backlog > BACKLOG_BYTES);
  }

  protected accepts(worker: Worker): boolean {
    for (const { bundle } of this.attempts) if (bundle.worker === worker) return false;
    return true;
  }

  protected isWorthSplitting({ bundle }: Attempt): boolean {
    return bundle.elementCount > 1;
  }

  protected startOn(worker: Worker): void {
    this.launch(worker, this.takeBatches());
  }

  protected takeBatches(): Batch[] {
    const { queue } = this;
    const { chaos } = this.surroundings;
    if (chaos?.chance(0.7)) return [this.cut(queue.shift())];
    const { limit } = this.plan.pool;
    const share = Math.min(BUNDLE_BYTES, queue.bytes / limit);
    const batches: Batch[] = [];
    for (let size = 0; queue.length > 0 && size < share; size += batches.at(-1)?.block.size ?? 0)
      batches.push(queue.shift());
    return batches;
  }

  protected launch(
    worker: Worker,
    batches: readonly Batch[],
    order: Partial<BundleOrder> = {},
    isDoomed = this.isDoomed(),
  ): Attempt {
    const { plan, sides, surroundings, isSource } = this;
    const elements = batches.map(({ block }) => block.read());
    const usual = { descriptor: plan.descriptor, format: plan.input.format, timers: [], timerFamilies: [], isSource };
    const reads = { cacheTokens: sides.cacheTokens(), answerState: sides.reader() };
    const bundle = new Bundle(worker, { ...usual, ...reads, elements, ...order }, surroundings);
    const hold = batches.reduce((least, batch) => Math.min(least, batch.hold), Number.POSITIVE_INFINITY);
    const attempt = { bundle, batches, hold, isDoomed, deferred: [], nextSplitAt: bundle.startedAt + SLOW_BUNDLE_MS };
    this.attempts.add(attempt);
    this.follow(attempt).catch(surroundings.fail);
    return attempt;
  }

  protected isDoomed(): boolean {
    return this.surroundings.chaos?.chance(0.15) ?? false;
  }

  /** A fraction of 0 is a checkpoint, whose remainder waits for the commit so that a source is read in order. */
  protected async split(attempt: Attempt, fraction: number): Promise<void> {
    const now = performance.now();
    attempt.nextSplitAt = now + Math.min(1_000, Math.max(SLOW_BUNDLE_MS, now - attempt.bundle.startedAt));
    await attempt.bundle.split(fraction, (remainder) => {
      if (fraction === 0 || attempt.isDoomed) attempt.deferred.push(remainder);
      else this.takeBack(remainder, attempt);
      this.surroundings.wake();
    });
  }

  protected takeBack({ elements }: Remainder, { hold }: Attempt): void {
    if (elements.length > 0)
      this.queue.putBack([{ block: this.surroundings.spool.keep(Buffer.concat(elements)), hold }]);
  }

  protected commit(attempt: Attempt, { residualRoots: residuals = [] }: ProcessBundleResponse): void {
    for (const remainder of [...attempt.deferred, { elements: [], residuals }]) this.takeBack(remainder, attempt);
    for (const { sink, block } of attempt.bundle.outputs.splice(0)) this.deliver(sink, block, attempt);
    for (const batch of attempt.batches) this.queue.settle(batch);
  }

  protected deliver(sink: string, block: Block, _attempt: Attempt): void {
    const channel = this.plan.outputs.get(sink);
    if (channel) channel.emit(block);
    else this.plan.capture(sink, consume(block));
  }

  protected discard({ bundle, batches }: Attempt): void {
    for (const { block } of bundle.outputs) block.release();
    this.queue.putBack(batches);
  }

  private canStart(): boolean {
    return this.sides.isOpen && this.hasWork() && !this.isThrottled();
  }

  private async follow(attempt: Attempt): Promise<void> {
    const { chaos, metrics, wake } = this.surroundings;
    const { bundle } = attempt;
    const splitsMidway = chaos?.chance(0.4) && this.isWorthSplitting(attempt);
    if (!attempt.isDoomed) metrics.running.add(bundle);
    const response = await bundle.run(splitsMidway ? () => this.splitAtRandom(attempt) : undefined);
    metrics.running.delete(bundle);
    if (attempt.isDoomed) this.discard(attempt);
    else {
      this.commit(attempt, response);
      metrics.commit(response.monitoringInfos ?? []);
      wake();
      if (response.requiresFinalization) await bundle.finalize();
    }
    this.attempts.delete(attempt);
    wake();
  }

  private async splitAtRandom(attempt: Attempt): Promise<void> {
    const { chaos } = this.surroundings;
    if (chaos && attempt.bundle.isSplittable) await this.split(attempt, chaos.chance(0.3) ? 0 : chaos.fraction());
  }

  /** Cuts a batch between two elements chosen by chaos, and puts the second part back. */
  private cut(batch: Batch): Batch {
    const { chaos, spool } = this.surroundings;
    const bytes = batch.block.read();
    const boundaries = boundariesOf(this.plan.input.format, bytes);
    const end = boundaries[1 + (chaos?.below(boundaries.length - 1) ?? 0)] as number;
    if (end === bytes.length) return batch;
    const first = { ...batch, block: spool.keep(bytes.subarray(0, end)) };
    this.queue.park(first);
    this.queue.putBack([{ ...batch, block: spool.keep(bytes.subarray(end)) }]);
    this.queue.settle(batch);
    return first;
  }
}
