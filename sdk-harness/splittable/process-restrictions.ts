import { setTimeout as sleep } from "node:timers/promises";
import type { BundleApplication, DelayedBundleApplication } from "../../proto/messages.js";
import { toDuration, toTimestamp } from "../../proto/well-known.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { encodeToBytes } from "../../sdk/coders/encoding.js";
import { exactTime } from "../../sdk/coders/timestamp.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { InitialSplit, ResumeState, SizedWork, SplittableParts } from "../../sdk/splittable/splittable-parts.js";
import { type DoFnStep, MAIN_TAG } from "../../sdk/steps/definition.js";
import { type Duration, MIN_TIMESTAMP, toMillis } from "../../sdk/time.js";
import type { ElementHeader } from "../../sdk/windowing/window.js";
import type { CallContext } from "../do-fn/call-context.js";
import { DoFnInvoker } from "../do-fn/do-fn-invoker.js";
import { stepFailure } from "../error-report.js";
import type { Bundle, ElementProgress, ElementSplit, Operator, OperatorSite, Pending } from "../operators/operator.js";
import { LONGEST_TIMER_MS } from "../time-limit.js";
import { type Remainder, RestrictionCall } from "./restriction-call.js";
import { RestrictionWatermark } from "./watermark-estimator.js";
import { holdOf, ledgerOf, type WatermarkLedger } from "./watermark-ledger.js";

/** Long enough for a slow request to end, after which a call that ignores its checkpoint is most likely stuck. */
const OVERDUE_WARNING_MS = 30_000;

interface Running {
  readonly call: RestrictionCall;
  readonly split: InitialSplit;
  readonly state: ResumeState;
  readonly header: ElementHeader;
  readonly context: CallContext;
}

/** Runs a splittable step's `process` on each restriction, and hands back what a split or a checkpoint takes away. */
export class ProcessRestrictions implements Operator {
  readonly name: string;
  readonly #site: OperatorSite;
  readonly #step: DoFnStep;
  readonly #parts: SplittableParts;
  readonly #invoker: DoFnInvoker;
  readonly #coder: Coder<unknown>;
  readonly #ledger: WatermarkLedger | undefined;
  #bundle: Bundle | undefined;
  #running: Running | undefined;

  constructor(site: OperatorSite, step: DoFnStep, parts: SplittableParts) {
    this.name = step.name;
    this.#site = site;
    this.#step = step;
    this.#parts = parts;
    this.#ledger = ledgerOf(site, step.name);
    const observe = (time: number): void => this.#running?.call.watermark.observe(time);
    this.#invoker = new DoFnInvoker(site, step, parts.watermark === "monotonic" ? observe : undefined);
    this.#coder = site.coders.windowed(site.transform.inputs?.[MAIN_TAG] ?? "") as Coder<unknown>;
  }

  start(bundle: Bundle): Pending {
    this.#bundle = bundle;
    return this.#invoker.start(bundle);
  }

  readonly receive = async (value: unknown, header: ElementHeader): Promise<void> => {
    const [[split, [restriction, state]]] = value as SizedWork;
    const [watermark, resumeAt] = state;
    if (header.windows.length !== 1) {
      throw new BeamlineError(
        "protocol",
        "The runner put a restriction into several windows, though it was made in one.",
      );
    }
    const now = (): number => this.#site.worker.now();
    const early = Math.min(resumeAt - now(), LONGEST_TIMER_MS);
    if (resumeAt > 0 && early > 0) await sleep(early, undefined, { signal: this.#bundle?.signal });

    await this.#invoker.enter(header);
    const context = this.#invoker.context.copy();
    const call = new RestrictionCall(
      this.#parts.tracker(restriction, split[0], context),
      new RestrictionWatermark(this.#parts.watermark, watermark, now),
      this.#parts.checkpointEvery,
    );
    const running = { call, split, state, header, context: withCall(context, call) };
    const stopTimer = this.#scheduleCheckpoint(call);
    this.#running = running;
    try {
      await this.#invoker.outputs.emitAll(this.#step.process(split[0], running.context), header);
      const remainder = call.finish();
      if (this.#bundle) this.#ledger?.settle(this.#bundle, holdOf(watermark, header));
      if (remainder) this.#bundle?.addResidual(this.#residual(running, remainder));
    } finally {
      stopTimer();
      this.#running = undefined;
    }
  };

  progress(): ElementProgress | undefined {
    return this.#outsideFlow(({ call }) => call.tracker.progress?.());
  }

  trySplit(fraction: number): ElementSplit | undefined {
    return this.#outsideFlow((running) => {
      const remainder = running.call.trySplit(fraction);
      return (
        remainder && {
          primaries: [this.#application(running, remainder.primary, running.state)],
          residuals: [this.#residual(running, remainder)],
        }
      );
    });
  }

  teardown(): Pending {
    return this.#invoker.teardown();
  }

  /** A tracker that throws may have given up work that no one will hear of, so the bundle cannot be allowed to succeed. */
  #outsideFlow<T>(ask: (running: Running) => T | undefined): T | undefined {
    try {
      return this.#running && ask(this.#running);
    } catch (error) {
      this.#bundle?.fail(stepFailure(this.name, error));
      return undefined;
    }
  }

  /** Flink never asks for a checkpoint, and sees neither the watermark nor the state of a call that goes on. */
  #scheduleCheckpoint(call: RestrictionCall): () => void {
    const { checkpointEvery } = this.#parts;
    if (checkpointEvery === undefined) return () => {};
    const warn = (): void =>
      this.#site.worker.warn(
        `Step "${this.name}" was asked to checkpoint ${OVERDUE_WARNING_MS / 1000} s ago, and holds the job up until ` +
          "process returns. If it is waiting for data, return resumeAfter(...) or watch context.checkpointed.",
      );
    let timer = setTimeout(
      () => {
        timer = setTimeout(warn, OVERDUE_WARNING_MS).unref();
        call.requestCheckpoint();
      },
      Math.min(checkpointEvery, LONGEST_TIMER_MS),
    );
    return () => clearTimeout(timer);
  }

  #residual(running: Running, { residual, watermark }: Remainder): DelayedBundleApplication {
    const delay = running.call.resumeDelay ?? 0;
    // Batch runners resume at once, so bounded work carries its own appointment.
    const resumeAt = delay > 0 && !this.#parts.unbounded ? this.#site.worker.now() + delay : 0;
    const application = this.#application(running, residual, [watermark, resumeAt]);
    const own = holdOf(watermark, running.header);
    this.#ledger?.add(own);
    const hold = (this.#bundle && this.#ledger?.earliestAfter(this.#bundle)) ?? own;
    // No watermark means the earliest one, which would overflow in Java's rounding to seconds if it were spelt out.
    const tags = hold === MIN_TIMESTAMP ? [] : Object.keys(this.#site.transform.outputs ?? {});
    const outputWatermarks = Object.fromEntries(tags.map((tag) => [tag, toTimestamp(exactTime(hold))]));
    return {
      application: { ...application, outputWatermarks },
      requestedTimeDelay: delay > 0 ? toDuration(delay) : undefined,
    };
  }

  #application({ split, header, context }: Running, restriction: unknown, state: ResumeState): BundleApplication {
    const [element] = split;
    const value: SizedWork = [[split, [restriction, state]], this.#parts.size(element, restriction, context)];
    const isBounded = this.#parts.tracker(restriction, element, context).isBounded?.() ?? !this.#parts.unbounded;
    const { timestamp, windows, pane } = header;
    return {
      transformId: this.#site.transformId,
      inputId: MAIN_TAG,
      element: encodeToBytes(this.#coder, { value, timestamp, windows, pane }),
      isBounded: isBounded ? "BOUNDED" : "UNBOUNDED",
    };
  }
}

/** Adds what `SplittableContext` promises. */
function withCall(context: CallContext, call: RestrictionCall): CallContext {
  return Object.defineProperties(context, {
    restriction: { get: () => call.tracker.restriction },
    watermark: { get: () => call.watermark.current() },
    checkpointed: { value: call.checkpointed },
    claim: { value: (position: unknown) => call.claim(position) },
    advanceWatermark: { value: (time: unknown) => call.watermark.advance(time) },
    resumeAfter: {
      value: (delay: Duration) => {
        call.resumeDelay = toMillis(delay, "The delay of resumeAfter");
      },
    },
  });
}
