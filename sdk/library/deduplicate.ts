import { oneOf } from "../arguments.js";
import { defaultCoder, defaultKeyCoder } from "../coders/default-coder.js";
import { coders } from "../coders/public.js";
import { type Pairs, type PCollection, type Transform, transform } from "../pcollection.js";
import { state } from "../state/state.js";
import { timer } from "../state/timer-spec.js";
import type { Duration } from "../time.js";
import { maxTimestamp } from "../windowing/window.js";
import { coderOf, StepArguments } from "./library-step.js";

/** What makes two elements copies of each other. */
export interface DeduplicateOptions<T> {
  /** An element's identity, compared by value. Default: the whole element. */
  readonly by?: (element: T) => unknown;
  /** How close in time a copy must be to the element that was kept. Default: anywhere in the same window. */
  readonly within?: Duration;
  /** The time in which `within` is measured. Default `"eventTime"`. */
  readonly clock?: "eventTime" | "processingTime";
}

/** Passes on the first of each element at once, and drops its copies. Of bounded input it keeps the earliest. */
export function deduplicate<T>(options: DeduplicateOptions<T> = {}): Transform<PCollection<T>, PCollection<T>> {
  return transform("Deduplicate", (input: PCollection<T>) => {
    const check = new StepArguments(input);
    const { by, within, clock = "eventTime" } = options;
    if (by !== undefined && typeof by !== "function") throw check.error("needs by to be a function of the element.");
    oneOf(clock, "clock", ["eventTime", "processingTime"], check.step);
    const span = within === undefined ? undefined : check.millis("within", within);
    const keepFirst = <K, V>(pairs: Pairs<K, V>): Pairs<K, V> => {
      if (span === undefined) return firstInWindow(pairs);
      return clock === "eventTime" ? firstInEventTime(pairs, span, check) : firstByClock(pairs, span);
    };
    const coder = coderOf(input);
    if (by) {
      const pairCoder = coders.kv(defaultKeyCoder, coder);
      return keepFirst(input.keyBy(by).withCoder(pairCoder)).withCoder(pairCoder).values();
    }
    const pairCoder = coders.kv(coder, defaultCoder);
    const alone = input.map((element): [T, unknown] => [element, null], { name: "Key" }).withCoder(pairCoder);
    return keepFirst(alone).withCoder(pairCoder).keys();
  });
}

function firstInWindow<K, V>(pairs: Pairs<K, V>): Pairs<K, V> {
  return pairs.parDo({
    name: "KeepFirst",
    timeSorted: pairs.isBounded,
    state: { seen: state.value(coders.bool) },
    process(pair, { state }) {
      if (state.seen.get()) return undefined;
      state.seen.set(true);
      return [pair];
    },
  });
}

function firstByClock<K, V>(pairs: Pairs<K, V>, span: number): Pairs<K, V> {
  // When bounded elements happen to arrive says nothing about them.
  if (pairs.isBounded) return firstInWindow(pairs);
  return pairs.parDo({
    name: "KeepFirst",
    state: { seen: state.value(coders.bool) },
    timers: { forget: timer.processingTime() },
    allowedSkew: Number.POSITIVE_INFINITY,
    process(pair, { state, timers, window }) {
      if (state.seen.get()) return undefined;
      state.seen.set(true);
      // The timer has no output, so it need not hold the watermark at this element.
      timers.forget.setAfter(span, { outputTimestamp: maxTimestamp(window) });
      return [pair];
    },
    onTimer: { forget: ({ state }) => state.seen.clear() },
  });
}

function firstInEventTime<K, V>(pairs: Pairs<K, V>, span: number, check: StepArguments): Pairs<K, V> {
  return pairs.parDo({
    name: "KeepFirst",
    timeSorted: pairs.isBounded,
    state: { keptAt: state.value(coders.iterable(coders.int)) },
    timers: { forget: timer.eventTime() },
    process(pair, { state, timers, timestamp }) {
      const time = check.eventTime(timestamp);
      const keptAt = state.keptAt.get() ?? [];
      if (keptAt.some((kept) => Math.abs(kept - time) <= span)) return undefined;
      state.keptAt.set([...keptAt, time]);
      timers.forget.setAfter(span, { tag: String(time) });
      return [pair];
    },
    onTimer: {
      forget({ state, tag }) {
        const rest = state.keptAt.get()?.filter((kept) => kept !== Number(tag)) ?? [];
        if (rest.length > 0) state.keptAt.set(rest);
        else state.keptAt.clear();
      },
    },
  });
}
