import { JOINT_WATERMARK_URN } from "../../sdk/splittable/splittable-parts.js";
import { type ElementHeader, maxTimestamp, type Window } from "../../sdk/windowing/window.js";
import type { Bundle, OperatorSite } from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";

/** The time at which a restriction holds its step's output: further outputs stay in its window, so that must stay open. */
export function holdOf(watermark: number, { windows }: ElementHeader): number {
  return Math.min(watermark, maxTimestamp(windows[0] as Window));
}

/** The worker's ledger for the step `name`, if the runner needs one. */
export function ledgerOf(site: OperatorSite, name: string): WatermarkLedger | undefined {
  if (parDoPayloadOf(site).doFn?.urn !== JOINT_WATERMARK_URN) return undefined;
  return site.worker.resource(`watermarks of ${name}`, () => new WatermarkLedger());
}

/**
 * The holds of all of a step's unfinished restrictions, for a runner that takes the latest bundle's watermark as that
 * of the whole step. Such a runner has one worker and no retries, so every restriction passes through here once.
 */
export class WatermarkLedger {
  /** How many restrictions hold at each time. */
  readonly #holds = new Map<number, number>();
  readonly #settledBy = new WeakMap<Bundle, Map<number, number>>();

  /** Notes a restriction that the runner is about to be given. */
  add(hold: number): void {
    increase(this.#holds, hold, 1);
  }

  /** Notes that `bundle` has ended a call. Other bundles must respect its hold until the runner has its outputs. */
  settle(bundle: Bundle, hold: number): void {
    const settled = this.#settledBy.get(bundle) ?? new Map<number, number>();
    if (settled.size === 0) {
      this.#settledBy.set(bundle, settled);
      bundle.onFinalize(() => {
        for (const [time, count] of settled) increase(this.#holds, time, -count);
      });
    }
    increase(settled, hold, 1);
  }

  /** The earliest hold that will remain once the runner has the outputs of `bundle`. */
  earliestAfter(bundle: Bundle): number {
    const settled = this.#settledBy.get(bundle);
    let earliest = Infinity;
    for (const [time, count] of this.#holds) if (count > (settled?.get(time) ?? 0)) earliest = Math.min(earliest, time);
    return earliest;
  }

  close(): void {
    this.#holds.clear();
  }
}

function increase(counts: Map<number, number>, time: number, by: number): void {
  const count = (counts.get(time) ?? 0) + by;
  if (count > 0) counts.set(time, count);
  else counts.delete(time);
}
