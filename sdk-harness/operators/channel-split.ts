import type { ProcessBundleSplitRequest_DesiredSplit } from "../../proto/messages.js";
import type { ElementSplit } from "./operator.js";

/** How far a source has read. */
export interface ReadPosition {
  /** Of the current element; -1 before the first. */
  readonly index: number;
  /** The fraction of the current element that is done. */
  readonly completed: number;
  /** The first element already given up. */
  readonly stop: number;
}

/** Elements up to `lastPrimary` stay, those from `firstResidual` go, and any one between them is split as `element`. */
export interface ChannelSplit {
  readonly lastPrimary: number;
  readonly firstResidual: number;
  readonly element?: ElementSplit;
}

/** Finds the split nearest to the one that a runner wants: inside the current element, or else between two later ones. */
export function chooseSplit(
  { index, completed, stop }: ReadPosition,
  desired: ProcessBundleSplitRequest_DesiredSplit,
  splitElement: (fraction: number) => ElementSplit | undefined,
): ChannelSplit | undefined {
  const allowed = (desired.allowedSplitPoints ?? []).map(Number);
  const isAllowed = (point: number): boolean => allowed.length === 0 || allowed.includes(point);
  const total = Math.min(Math.max(Number(desired.estimatedInputElements ?? 0), index + 1), stop);
  const fraction = Math.min(Math.max(desired.fractionOfRemainder || 0, 0), 1);
  const keep = (total - index - completed) * fraction;

  // An element whose tracker says that all is done may still be waiting for more, and can be checkpointed.
  const endsInElement = keep < 1 - completed || (fraction === 0 && index >= 0);
  if (endsInElement && isAllowed(index) && isAllowed(index + 1)) {
    const element = splitElement(keep === 0 ? 0 : keep / (1 - completed));
    if (element) return { lastPrimary: index - 1, firstResidual: index + 1, element };
  }

  const wanted = index + Math.max(1, Math.round(completed + keep));
  const point =
    allowed.length === 0
      ? wanted
      : nearest(
          wanted,
          allowed.filter((at) => at > index),
        );
  return point < stop ? { lastPrimary: point - 1, firstResidual: point } : undefined;
}

/** The later of two that are equally near; Infinity if there is none. */
function nearest(wanted: number, points: readonly number[]): number {
  return points
    .toSorted((a, b) => a - b)
    .reduce((best, at) => (Math.abs(at - wanted) <= Math.abs(best - wanted) ? at : best), Number.POSITIVE_INFINITY);
}
