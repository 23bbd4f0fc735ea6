import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { BeamlineError } from "../../sdk/errors.js";
import type { BundleRunner } from "../bundles/bundle-runner.js";
import { CELLS } from "../bundles/flow.js";
import type { RunningBundle } from "../bundles/running-bundle.js";
import { stepFailure } from "../error-report.js";

/** Also the longest that output waits for its chunk to fill. */
const TICK_MS = 100;
/** How long a step waits before the worker looks into whether it can ever go on. */
const SUSPECT_AFTER_MS = 1_000;
/** Forced collections may take this share of the worker's time at most. */
const COLLECTION_SHARE = 0.01;
const TICKS_PER_EVICTION = 100;

interface Stall {
  readonly moves: number;
  readonly since: number;
  warnAfter: number;
  inspectAfter: number;
}

/** Looks at the running bundles ten times a second: sends their waiting output, and deals with those that are stuck. */
export class Watchdog {
  readonly #stalls = new WeakMap<RunningBundle, Stall>();
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);
  #ticks = 0;
  #nextCollection = 0;
  #collect: (() => void) | undefined;

  constructor(
    private readonly bundles: BundleRunner,
    private readonly stuckMs: number,
    private readonly warn: (message: string) => void,
  ) {}

  /** For how many milliseconds a bundle has not moved. */
  stalledFor(bundle: RunningBundle): number {
    const stall = this.#stalls.get(bundle);
    return stall && stall.moves === bundle.processor?.stage.flow.moves ? Date.now() - stall.since : 0;
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    if (++this.#ticks % TICKS_PER_EVICTION === 0) void this.bundles.processors.evict();
    for (const bundle of this.bundles.running.values()) {
      if (Date.now() - bundle.startedAt >= TICK_MS) bundle.outbox?.sendPartial();
      this.#watch(bundle);
    }
  }

  #watch(bundle: RunningBundle): void {
    const flow = bundle.processor?.stage.flow;
    const step = flow?.current;
    if (!flow || step === undefined) return;
    const stall = this.#stalls.get(bundle);
    if (stall?.moves !== flow.moves) {
      this.#stalls.set(bundle, {
        moves: flow.moves,
        since: Date.now(),
        warnAfter: this.stuckMs,
        inspectAfter: SUSPECT_AFTER_MS,
      });
      return;
    }
    const waited = Date.now() - stall.since;
    if (waited >= stall.warnAfter) {
      stall.warnAfter = waited * 2;
      flow.cells[CELLS.warnedAt] = stall.moves;
      const what = bundle.outbox?.isBlocked ? "waiting for the runner to take its output" : "on one element";
      this.warn(`Step "${step}" has been ${what} for ${Math.round(waited / 1000)} s.`);
    }
    if (waited >= stall.inspectAfter && Date.now() >= this.#nextCollection) {
      stall.inspectAfter = waited * 2;
      this.#collectGarbage();
      this.#failAbandoned();
    }
  }

  /** A promise is garbage exactly when nothing is left that could settle it, which no timeout can tell. */
  #collectGarbage(): void {
    const start = Date.now();
    if (!this.#collect) {
      setFlagsFromString("--expose-gc");
      this.#collect = runInNewContext("globalThis.gc") as (() => void) | undefined;
    }
    this.#collect?.();
    this.#nextCollection = start + (Date.now() - start) / COLLECTION_SHARE;
  }

  #failAbandoned(): void {
    for (const bundle of this.bundles.running.values()) {
      const step = bundle.abandonedStep();
      if (step === undefined) continue;
      const problem = "It waits for a promise that can never settle, as nothing is left to resolve or reject it.";
      bundle.fail(stepFailure(step, new BeamlineError("step-failed", problem)));
    }
  }
}
