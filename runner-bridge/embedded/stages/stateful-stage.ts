import type { ProcessBundleResponse, StateRequest, StateResponse } from "../../../proto/messages.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { decodeFromBytes } from "../../../sdk/coders/encoding.js";
import { encodeHeader } from "../../../sdk/coders/windowed-value-coders.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { MAX_TIMESTAMP, MIN_TIMESTAMP } from "../../../sdk/time.js";
import { expiryOf } from "../../../sdk/windowing/trigger-machine/pane-machine.js";
import { GLOBAL_WINDOW, type Window } from "../../../sdk/windowing/window.js";
import { ElementCursor } from "../operations/channel.js";
import type { Surroundings } from "../operations/operation.js";
import { windowKey } from "../operations/triggered-groups.js";
import { Schedule } from "../storage/schedule.js";
import type { Worker } from "../workers/worker.js";
import type { Batch } from "./input-queue.js";
import { type Attempt, Stage, type StagePlan } from "./stage.js";
import { type Timer, type TimerFamily, TimerQueue } from "./timer-queue.js";
import { type Undo, userStateKey, WindowState } from "./user-state.js";

/** How often a window's processing-time timers are fired after its end, before they count as never stopping. */
const MAX_CLOSING_ROUNDS = 10_000;

/** What a stateful stage adds to a plan. */
export interface StatefulPlan extends StagePlan {
  readonly timerFamilies: ReadonlyMap<string, TimerFamily>;
  /**
   * Whether processing-time timers that are pending when their window expires are fired, and not dropped. Our own
   * harness has fired them by then, so as to do it on every runner; another SDK's has not.
   */
  readonly firesPendingTimers: boolean;
}

interface LiveWindow {
  readonly window: Window;
  readonly state: WindowState;
  closingRounds: number;
}

/** A stage that starts with a step that has state or timers. It runs one bundle at a time, always on one worker. */
export class StatefulStage extends Stage {
  private readonly timers: TimerQueue;
  private readonly windows = new Map<string, LiveWindow>();
  private readonly expiries = new Schedule<LiveWindow>();
  private readonly allowedLateness: number;
  private inputWatermark = MIN_TIMESTAMP;
  private home: Worker | undefined;
  /** The timers that the running bundle fires, and how to take back its writes if it is doomed. */
  private running: { readonly timers: readonly Timer[]; readonly journal: Undo[] | undefined } | undefined;

  constructor(
    override readonly plan: StatefulPlan,
    surroundings: Surroundings,
  ) {
    super(plan, surroundings);
    const { window, strategy } = plan.input.format;
    this.timers = new TimerQueue(plan.timerFamilies, window);
    this.allowedLateness = Number(strategy.allowedLateness ?? 0);
  }

  override advance(isUpstreamIdle: boolean): void {
    const { input } = this.plan;
    const watermark = Math.min(input.watermark, this.queue.hold);
    if (input.isStreaming || watermark >= MAX_TIMESTAMP) this.inputWatermark = Math.max(this.inputWatermark, watermark);
    if (!this.running && !this.hasDueEventTimer()) this.collectGarbage();
    super.advance(isUpstreamIdle);
  }

  override alarm(): number {
    // While it cannot start a bundle, the end of another one is what wakes it.
    const isBlocked = this.attempts.size > 0 || this.isThrottled();
    return isBlocked ? super.alarm() : Math.min(super.alarm(), this.timers.processingTime.firstTime);
  }

  override balance(): void {}

  protected override receive(batch: Batch): void {
    const inTime = this.dropLate(batch);
    if (inTime) super.receive(inTime);
  }

  protected override hold(): number {
    const firing = (this.running?.timers ?? []).map(({ record }) => record.holdTimestamp);
    return Math.min(super.hold(), this.timers.hold, ...firing);
  }

  protected override hasWork(): boolean {
    return super.hasWork() || this.hasDueEventTimer() || this.hasDueClockTimer() || this.hasExpiredWindow();
  }

  protected override accepts(worker: Worker): boolean {
    return this.attempts.size === 0 && worker === (this.home ?? worker);
  }

  protected override isWorthSplitting(): boolean {
    return false;
  }

  protected override startOn(worker: Worker): void {
    const timers = this.takeTimers();
    if (timers.length === 0 && this.queue.length === 0) {
      this.surroundings.wake();
      return;
    }
    const isDoomed = this.isDoomed();
    const journal = isDoomed ? [] : undefined;
    const readSideInput = this.sides.reader();
    this.home = worker;
    this.running = { timers, journal };
    const order = {
      timers: this.encodeRuns(timers),
      timerFamilies: [...this.plan.timerFamilies.keys()],
      cacheTokens: [...this.sides.cacheTokens(), { userState: {}, token: Buffer.from(`state/${worker.stateEpoch}`) }],
      answerState: (request: StateRequest) => this.answerUserState(request, journal) ?? readSideInput(request),
    };
    this.launch(worker, timers.length > 0 ? [] : this.takeBatches(), order, isDoomed);
  }

  protected override commit(attempt: Attempt, response: ProcessBundleResponse): void {
    for (const { family, bytes } of attempt.bundle.timersSet)
      this.timers.apply(family, bytes, (window) => this.live(window));
    super.commit(attempt, response);
    this.running = undefined;
  }

  protected override discard(attempt: Attempt): void {
    for (const undo of this.running?.journal?.reverse() ?? []) undo();
    for (const timer of this.running?.timers ?? []) this.timers.add(timer);
    attempt.bundle.worker.stateEpoch++;
    super.discard(attempt);
    this.running = undefined;
  }

  private isPast = (time: number): boolean => time < this.inputWatermark || this.inputWatermark >= MAX_TIMESTAMP;

  private hasDueEventTimer(): boolean {
    return this.timers.eventTime.size > 0 && this.isPast(this.timers.eventTime.firstTime);
  }

  private hasDueClockTimer(): boolean {
    return this.timers.processingTime.firstTime <= this.surroundings.clock.now();
  }

  private hasExpiredWindow(): boolean {
    return this.expiries.firstTime < this.inputWatermark;
  }

  private takeTimers(): Timer[] {
    const { timers } = this;
    if (this.hasDueEventTimer()) return timers.take(timers.eventTime, this.isPast);
    this.collectGarbage();
    if (this.hasExpiredWindow()) return this.takePending(this.expiries.first as LiveWindow);
    const now = this.surroundings.clock.now();
    return timers.take(timers.processingTime, (time) => time <= now);
  }

  private takePending(live: LiveWindow): Timer[] {
    if (++live.closingRounds > MAX_CLOSING_ROUNDS) {
      const problem = "keeps setting a processing-time timer after its input has ended, so the job would never finish.";
      throw new BeamlineError("step-failed", `Step "${this.name}" ${problem}`, { step: this.name });
    }
    const pending = new Schedule<Timer>();
    for (const timer of this.timers.inWindow(live.window)) pending.set(timer, timer.record.fireTimestamp, timer.order);
    return this.timers.take(pending, () => true);
  }

  /** Call it only when no event-time timer is due, since those may still need their window's state. */
  private collectGarbage(): void {
    while (this.hasExpiredWindow()) {
      const { window } = this.expiries.first as LiveWindow;
      const pending = this.timers.inWindow(window);
      if (pending.length > 0 && this.plan.firesPendingTimers) return;
      for (const timer of pending) this.timers.remove(timer);
      this.windows.delete(windowKey(window));
      this.expiries.shift();
    }
  }

  private live(window: Window): LiveWindow {
    let live = this.windows.get(windowKey(window));
    if (live) return live;
    live = { window, state: new WindowState(), closingRounds: 0 };
    this.windows.set(windowKey(window), live);
    this.expiries.set(live, expiryOf(window, this.allowedLateness));
    return live;
  }

  private answerUserState(request: StateRequest, journal: Undo[] | undefined): StateResponse | undefined {
    const key = userStateKey(request.stateKey);
    if (!key) return undefined;
    const window = key.window?.length ? decodeFromBytes(this.plan.input.format.window, key.window) : GLOBAL_WINDOW;
    return this.live(window).state.answer(request, journal);
  }

  /** No two of `timers` share a key, so their order need not survive being sorted into families. */
  private encodeRuns(timers: readonly Timer[]): { family: string; bytes: Uint8Array }[] {
    return [...new Set(timers.map(({ family }) => family))].map((family) => ({
      family,
      bytes: Buffer.concat(timers.filter((timer) => timer.family === family).map((timer) => this.timers.encode(timer))),
    }));
  }

  /** What is left of a batch without the windows that had expired when it came. */
  private dropLate(batch: Batch): Batch | undefined {
    const { format, watermark } = this.plan.input;
    if (watermark <= MIN_TIMESTAMP) return batch;
    const { spool, metrics } = this.surroundings;
    const isInTime = (window: Window): boolean => expiryOf(window, this.allowedLateness) >= watermark;
    const kept = new ByteWriter();
    let dropped = 0;
    for (const cursor = new ElementCursor(format, batch.block.read()); cursor.next(); ) {
      const { header, bytes, start, bodyStart, end } = cursor;
      if (dropped === 0 && header.windows.every(isInTime)) continue;
      if (dropped === 0) kept.writeRaw(bytes, 0, start);
      const windows = header.windows.filter(isInTime);
      dropped += header.windows.length - windows.length;
      if (windows.length === 0) continue;
      encodeHeader({ ...header, windows }, format.window, kept);
      kept.writeRaw(bytes, bodyStart, end);
    }
    if (dropped === 0) return batch;
    metrics.countDropped(this.name, dropped);
    batch.block.release();
    return kept.length > 0 ? { block: spool.keep(kept.take()), hold: batch.hold } : undefined;
  }
}
