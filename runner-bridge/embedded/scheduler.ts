import { BeamlineError } from "../../sdk/errors.js";
import type { Clock, Operation } from "./operations/operation.js";
import { Stage } from "./stages/stage.js";
import { VirtualClock } from "./virtual-clock.js";

/** How often running bundles are looked at, to split or checkpoint them. */
const PATROL_MS = 25;
/** Node fires a longer timer at once. */
const LONGEST_SLEEP_MS = 2 ** 31 - 1;

/** Runs operations that share a clock until all their outputs are complete. It works in rounds, and never blocks. */
export class Scheduler {
  /** In order from the sources on. Filled before `run`. */
  readonly operations: Operation[] = [];
  stages: readonly Stage[] = [];
  private outcome: { resolve(): void; reject(error: unknown): void } | undefined;
  private nextRound: NodeJS.Immediate | undefined;
  private sleep: NodeJS.Timeout | undefined;

  constructor(readonly clock: Clock) {}

  run(): Promise<void> {
    this.stages = this.operations.filter((operation) => operation instanceof Stage);
    return new Promise((resolve, reject) => {
      this.outcome = { resolve, reject };
      this.wake();
    });
  }

  readonly wake = (): void => {
    if (this.outcome) this.nextRound ??= setImmediate(this.tryRound);
  };

  /** Starts nothing more. `run` then never settles. */
  stop(): void {
    this.outcome = undefined;
    clearImmediate(this.nextRound);
    clearTimeout(this.sleep);
  }

  private readonly tryRound = (): void => {
    const { outcome } = this;
    this.nextRound = undefined;
    clearTimeout(this.sleep);
    try {
      if (!this.round()) return;
      this.stop();
      outcome?.resolve();
    } catch (error) {
      this.stop();
      outcome?.reject(error);
    }
  };

  /** Tells whether everything is complete. */
  private round(): boolean {
    const { operations, stages, clock } = this;
    this.measureBacklogs();
    let isIdle = true;
    for (const operation of operations) {
      operation.advance(isIdle);
      isIdle &&= !operation.isBusy?.();
    }
    const hasEnded = operations.every(({ outputs }) => outputs.every(({ isComplete }) => isComplete));
    if (hasEnded && isIdle && stages.every(({ isComplete }) => isComplete)) return true;

    this.measureBacklogs();
    const started = clock.isVirtual ? this.startOneInOrder() : this.startAll();
    const alarm = operations.reduce(
      (first, operation) => Math.min(first, operation.alarm?.() ?? first),
      Number.POSITIVE_INFINITY,
    );
    const stepped = isIdle && clock instanceof VirtualClock && clock.step(alarm);
    if (started || stepped) this.wake();
    else if (!this.nextRound) this.sleepUntil(alarm, isIdle);
    return false;
  }

  private measureBacklogs(): void {
    const { operations } = this;
    for (const { outputs } of operations) for (const output of outputs) output.backlog = 0;
    for (let index = operations.length - 1; index >= 0; index--) {
      const operation = operations[index] as Operation;
      let backlog = operation instanceof Stage ? operation.backlog : 0;
      for (const output of operation.outputs) backlog = Math.max(backlog, output.backlog);
      for (const input of operation.inputs) input.backlog = Math.max(input.backlog, backlog);
    }
  }

  /** The last stages go first, since they free memory. */
  private startAll(): boolean {
    let started = false;
    for (const stage of this.stages.toReversed()) started = stage.startBundle() || started;
    if (!started) for (const stage of this.stages) stage.balance();
    return started;
  }

  /** One bundle at a time makes elements meet in the same order on every run. Real sources go their own way. */
  private startOneInOrder(): boolean {
    const isRunning = this.stages.some(({ isSource, attempts }) => !isSource && attempts.size > 0);
    return this.stages.some((stage) => (stage.isSource || !isRunning) && stage.startBundle());
  }

  private sleepUntil(alarm: number, isIdle: boolean): void {
    let wait = alarm - this.clock.now();
    if (!isIdle) wait = this.clock.isVirtual ? PATROL_MS : Math.min(wait, PATROL_MS);
    for (const { attempts, resumesAt, backlog } of this.stages) {
      wait = Math.min(wait, attempts.size > 0 || backlog > 0 ? PATROL_MS : resumesAt - Date.now());
    }
    if (wait === Number.POSITIVE_INFINITY) {
      const stuck = this.stages.find(({ isComplete }) => !isComplete)?.name;
      throw new BeamlineError(
        "job-failed",
        `The job cannot go on: step "${stuck}" waits for something that will never come.`,
      );
    }
    this.sleep = setTimeout(this.wake, Math.min(Math.max(wait, 1), LONGEST_SLEEP_MS));
  }
}
