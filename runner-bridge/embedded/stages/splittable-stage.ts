import type { DelayedBundleApplication, ProcessBundleDescriptor } from "../../../proto/messages.js";
import { fromDuration, fromTimestamp } from "../../../proto/well-known.js";
import { MAX_TIMESTAMP } from "../../../sdk/time.js";
import { ElementCursor } from "../operations/channel.js";
import type { Surroundings } from "../operations/operation.js";
import type { Block } from "../storage/spool.js";
import type { Worker } from "../workers/worker.js";
import type { Remainder } from "./bundle.js";
import type { Batch } from "./input-queue.js";
import { type Attempt, Stage, type StagePlan } from "./stage.js";

/** A streaming bundle is checkpointed after this long or this much, since nothing downstream sees it until it ends. */
const CHECKPOINT_MS = 500;
const CHECKPOINT_BYTES = 1 << 20;
/** Restrictions of a stream mostly wait, so many run at once on one worker. */
const STREAMING_BUNDLES = 16;
const RESTRICTIONS_PER_BUNDLE = 1_000;
/** The wait before asking again for a checkpoint that a step could not yet take. */
const RETRY_MS = 20;

/** What a splittable stage adds to a plan. */
export interface SplittablePlan extends StagePlan {
  /** Whether its output is unbounded. */
  readonly isStreaming: boolean;
  /** The stage that cuts restrictions down for a drain. Without one, those of a source are dropped. */
  readonly truncation: ProcessBundleDescriptor | undefined;
}

/** A stage that starts with a splittable step. Each batch is one restriction, which may come back as a residual. */
export class SplittableStage extends Stage {
  override readonly isSource: boolean;
  private isDraining = false;

  constructor(
    override readonly plan: SplittablePlan,
    surroundings: Surroundings,
  ) {
    super(plan, surroundings);
    this.isSource = plan.isStreaming && !plan.input.isStreaming;
  }

  override advance(isUpstreamIdle: boolean): void {
    const { queue } = this;
    queue.resume(Date.now());
    const dropsAll = this.isDraining && this.isSource && !this.plan.truncation;
    while (dropsAll && queue.length > 0) queue.settle(queue.shift());
    for (const attempt of this.attempts) {
      if (!this.needsCheckpoint(attempt)) continue;
      void this.split(attempt, 0);
      attempt.nextSplitAt = performance.now();
    }
    super.advance(isUpstreamIdle);
  }

  override isBusy(): boolean {
    return super.isBusy() || (!this.isSource && this.sides.isOpen && this.queue.hasWorkInHand);
  }

  /** A stream's restrictions share workers until a second one would help, which only their number tells. */
  override balance(): void {
    const { pool, isStreaming } = this.plan;
    if (!isStreaming) super.balance();
    else if (this.attempts.size > pool.workers.length && pool.canGrow && this.isFlooded()) pool.start();
  }

  drain(): void {
    this.isDraining = true;
    this.queue.resume(MAX_TIMESTAMP);
  }

  protected override admit(batch: Batch): void {
    const { queue, plan } = this;
    for (const cursor = new ElementCursor(plan.input.format, batch.block.read()); cursor.next(); ) {
      queue.push(this.restriction(cursor.bytes.subarray(cursor.start, cursor.end), batch.hold, batch.isTruncated));
    }
    queue.settle(batch);
  }

  /** A source reads more only when all that it read before is being processed, so it cannot outrun a slow step. */
  protected override isThrottled(): boolean {
    return this.isSource ? this.outputs.some(({ backlog }) => backlog > 0) : super.isThrottled();
  }

  protected override accepts(worker: Worker): boolean {
    return this.plan.isStreaming ? this.attempts.size < STREAMING_BUNDLES : super.accepts(worker);
  }

  protected override isWorthSplitting(attempt: Attempt): boolean {
    return !this.truncates(attempt);
  }

  protected override startOn(worker: Worker): void {
    const truncates = this.needsTruncation(this.queue.first);
    const batches = this.takeBatches();
    const attempt = this.launch(worker, batches, truncates ? { descriptor: this.plan.truncation } : {});
    if (this.plan.isStreaming) attempt.nextSplitAt = attempt.bundle.startedAt;
  }

  protected override takeBatches(): Batch[] {
    const { queue, plan } = this;
    const shares = plan.isStreaming ? STREAMING_BUNDLES - this.attempts.size : 4 * plan.pool.limit;
    const usual = Math.min(RESTRICTIONS_PER_BUNDLE, Math.ceil(queue.length / shares));
    const count = this.surroundings.chaos ? 1 + this.surroundings.chaos.below(queue.length) : usual;
    const batches = [queue.shift()];
    const isAlike = (): boolean => queue.first?.isTruncated === batches[0]?.isTruncated;
    while (batches.length < count && queue.length > 0 && isAlike()) batches.push(queue.shift());
    return batches;
  }

  protected override takeBack({ elements, residuals }: Remainder, { hold, batches }: Attempt): void {
    const isTruncated = batches[0]?.isTruncated;
    this.queue.putBack(elements.map((bytes) => this.restriction(bytes, hold, isTruncated)));
    for (const residual of residuals) {
      const { element = new Uint8Array(), isBounded } = residual.application ?? {};
      const isEndless = isBounded === "UNBOUNDED";
      const batch = { ...this.restriction(element, holdOf(residual) ?? hold, isTruncated), isEndless };
      const delay = this.needsTruncation(batch) ? 0 : Number(fromDuration(residual.requestedTimeDelay));
      if (delay > 0) this.queue.delay(batch, delay);
      else this.queue.push(batch);
    }
  }

  protected override deliver(sink: string, block: Block, attempt: Attempt): void {
    if (this.truncates(attempt)) this.admit({ block, hold: attempt.hold, isTruncated: true });
    else super.deliver(sink, block, attempt);
  }

  private restriction(bytes: Uint8Array, hold: number, isTruncated: boolean | undefined): Batch {
    return { block: this.surroundings.spool.keep(new Uint8Array(bytes)), hold, isTruncated };
  }

  private needsTruncation(batch: Batch | undefined): boolean {
    return this.isDraining && this.plan.truncation !== undefined && !batch?.isTruncated;
  }

  private truncates({ bundle }: Attempt): boolean {
    return bundle.order.descriptor === this.plan.truncation;
  }

  private isFlooded(): boolean {
    return [...this.attempts].some(({ bundle }) => bundle.outputBytes > CHECKPOINT_BYTES / 2);
  }

  private needsCheckpoint(attempt: Attempt): boolean {
    const { bundle, batches, deferred } = attempt;
    if (!bundle.isSplittable || this.truncates(attempt) || deferred.some(({ residuals }) => residuals.length > 0))
      return false;
    const now = performance.now();
    if (now < attempt.nextSplitAt + RETRY_MS) return false;
    if (this.isDraining && !batches[0]?.isTruncated) return true;
    return this.plan.isStreaming && (now - bundle.startedAt > CHECKPOINT_MS || bundle.outputBytes > CHECKPOINT_BYTES);
  }
}

/** The earliest time of any output that a residual may still have, if it says. */
function holdOf({ application }: DelayedBundleApplication): number | undefined {
  const watermarks = Object.values(application?.outputWatermarks ?? {}).map((time) => Number(fromTimestamp(time)));
  // Short of the end of time, which would say that the stage has nothing left to do.
  return watermarks.length === 0 ? undefined : Math.min(MAX_TIMESTAMP - 2, ...watermarks);
}
