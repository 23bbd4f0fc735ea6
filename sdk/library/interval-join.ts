import { coders } from "../coders/public.js";
import { type Pairs, transform } from "../pcollection.js";
import { state } from "../state/state.js";
import { timer } from "../state/timer-spec.js";
import { type Timestamped, timestamped } from "../steps/emission.js";
import type { Duration } from "../time.js";
import { type Join, joinCodersOf } from "./joins.js";
import { StepArguments } from "./library-step.js";

/** How far apart in event time two values may be and still match. Both ends count. Give at least one. */
export interface IntervalJoinOptions {
  /** How long before the left value a right one may be. Default 0. */
  readonly before?: Duration;
  /** How long after the left value a right one may be. Default 0. */
  readonly after?: Duration;
  /** How much longer a value is kept, for a match that comes behind the watermark. Default 0. */
  readonly allowedLateness?: Duration;
}

/** Values are forgotten a stretch at a time, which spares a timer for each and keeps them at most this much longer. */
const STRETCHES_PER_INTERVAL = 4;

type Sided<L, R> = [isLeft: boolean, [L | null, R | null]];

/**
 * Joins values of the same key and window that are close in event time, as soon as both have come:
 * `views.apply(intervalJoin(clicks, { after: "10m" }))`. A match has the later of the two times.
 */
export function intervalJoin<K, L, R>(right: Pairs<K, R>, options: IntervalJoinOptions): Join<K, L, L, R> {
  return transform("IntervalJoin", (left: Pairs<K, L>) => {
    const check = new StepArguments(left);
    const parts = joinCodersOf(left, right);
    if ((options?.before ?? options?.after) === undefined)
      throw check.error('needs an interval, such as { after: "10m" }.');
    const before = check.millis("before", options.before ?? 0);
    const after = check.millis("after", options.after ?? 0);
    const lateness = check.millis("allowedLateness", options.allowedLateness ?? 0);
    const stretch = Math.max(1, Math.ceil((before + after + lateness) / STRETCHES_PER_INTERVAL));

    const sides = coders.kv(coders.nullable(parts.left), coders.nullable(parts.right));
    const sidedCoder = coders.kv(parts.key, coders.kv(coders.bool, sides));
    const lefts = left.mapValues((value): Sided<L, R> => [true, [value, null]], { name: "Left" });
    const rights = right.mapValues((value): Sided<L, R> => [false, [null, value]], { name: "Right" });
    const both = lefts.withCoder(sidedCoder).flatten(rights.withCoder(sidedCoder), { name: "Both" });
    const matches = both.parDo({
      name: "Match",
      // In order, bounded input keeps only an interval's worth of values in the lists.
      timeSorted: both.isBounded,
      state: { left: state.orderedList(parts.left), right: state.orderedList(parts.right) },
      timers: { forgetLeft: timer.eventTime(), forgetRight: timer.eventTime() },
      async process([key, [isLeft, [ownLeft, ownRight]]], { state, timers, timestamp }) {
        const time = check.eventTime(timestamp);
        const match = (otherTime: number, pair: [L, R]): Timestamped<[K, [L, R]]> =>
          timestamped<[K, [L, R]]>([key, pair], Math.max(time, otherTime));
        const stretchEnd = (Math.floor(time / stretch) + 1) * stretch;
        const keptFor = stretchEnd - time + (isLeft ? after : before) + lateness;
        (isLeft ? timers.forgetLeft : timers.forgetRight).setAfter(keptFor, { tag: String(stretchEnd) });
        if (isLeft) {
          state.left.add(time, ownLeft as L);
          const others = await state.right.range(time - before, time + after + 1);
          return others.map(([at, other]) => match(at, [ownLeft as L, other]));
        }
        state.right.add(time, ownRight as R);
        const others = await state.left.range(time - after, time + before + 1);
        return others.map(([at, other]) => match(at, [other, ownRight as R]));
      },
      onTimer: {
        forgetLeft: ({ state, tag }) => state.left.deleteRange(Number.NEGATIVE_INFINITY, Number(tag)),
        forgetRight: ({ state, tag }) => state.right.deleteRange(Number.NEGATIVE_INFINITY, Number(tag)),
      },
    });
    return matches.withCoder(coders.kv(parts.key, coders.kv(parts.left, parts.right)));
  });
}
