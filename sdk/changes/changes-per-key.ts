import type { Coder } from "../coders/coder.js";
import { defaultCoder, defaultKeyCoder } from "../coders/default-coder.js";
import { boolCoder, bytesCoder, doubleCoder, iterableCoder, kvCoder } from "../coders/standard.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode, CollectionShape } from "../graph/nodes.js";
import type { ValueState } from "../state/handles.js";
import { state } from "../state/state.js";
import { type Timer, timer } from "../state/timer-spec.js";
import type { ElementContext, None } from "../steps/context.js";
import { MAIN_TAG } from "../steps/definition.js";
import { timestamped } from "../steps/emission.js";
import { type AnyCombineFn, addCombinePerKey, requireCombineFn } from "../transforms/combine.js";
import { type AnyFn, addDoFn, addKeyed, addRewindowed } from "../transforms/do-fn.js";
import { addGroupByKey } from "../transforms/group-by-key.js";
import { pairCoder, pairParts } from "../transforms/pair-coder.js";
import { addPartialCombine, type PartialResult } from "../transforms/partial-combine.js";
import { addStateful } from "../transforms/stateful.js";
import { type ContentsDeclaration, firingStep } from "../windowing/keyed-panes/firing-step.js";
import { admitting, placeOf } from "../windowing/keyed-panes/placed-values.js";
import { afterGrouping, defaultWindowing } from "../windowing/strategy.js";
import { expiryOf } from "../windowing/trigger-machine/pane-machine.js";
import { GLOBAL_WINDOW } from "../windowing/window.js";
import { changeCoder, replacing, type Shown, show } from "./change.js";

/** A window's accumulator, and the results that its next one replaces: several if windows have merged. */
type Standing = [accumulator: unknown, shown: Shown[]];

type KeyInWindow = [key: unknown, window: [start: number, end: number]];

interface ReplacingContext extends ElementContext {
  readonly state: { readonly standingV1: ValueState<Standing> };
  readonly timers: { readonly forget: Timer };
}

type Output = Pick<CollectionShape, "windowing" | "coder">;

/** Adds a combine by key that withdraws each result when a later pane replaces it. */
export function addChangesPerKey(input: CollectionNode, name: string, fn: AnyCombineFn): CollectionNode {
  requireCombineFn(name, fn);
  const keyed = addKeyed(input, name, "combines by key");
  const { key } = pairParts(keyed);
  const output = { windowing: afterGrouping(keyed.windowing), coder: key && changeCoder(name, key) };
  const add = keyed.bounded
    ? addFinalResults
    : keyed.windowing.strategy.mergeStatus === "NEEDS_MERGE"
      ? addMergingChanges
      : addWindowChanges;
  return keyed.graph.composite(name, () => add(keyed, name, fn, output));
}

/** Bounded input gives one pane for each window, so there is nothing to withdraw. */
function addFinalResults(keyed: CollectionNode, name: string, fn: AnyCombineFn, output: Output): CollectionNode {
  function process([key, value]: [unknown, unknown], { window, pane }: ElementContext): unknown {
    if (pane.isFirst && pane.isLast) return replacing(key, [], show(window, value));
    throw invalidStep(name, "was built for bounded input, but got a stream. Give its external source unbounded: true.");
  }
  return addDoFn(addCombinePerKey(keyed, `${name}/Combine`, fn), `${name}/Add`, { process }, { output })[MAIN_TAG];
}

/**
 * Each pane brings only what is new, and accumulators merge in any order, so the order of panes does not matter. The
 * results are kept in the global window, under key and window: Prism drops a window's state before its late panes come.
 */
function addWindowChanges(keyed: CollectionNode, name: string, fn: AnyCombineFn, output: Output): CollectionNode {
  const lateness = Number(keyed.windowing.strategy.allowedLateness ?? 0);
  function process([[key, [start, end]], news]: [KeyInWindow, unknown], context: ReplacingContext): unknown {
    const { state, timers, timestamp } = context;
    const window = { start, end };
    const standing = state.standingV1.get();
    const [before, shown] = standing ?? [fn.create(), []];
    const accumulator = fn.merge(before, news);
    const next = show(window, fn.extract(accumulator));
    state.standingV1.set([accumulator, [next]]);
    // A window's last pane holds the watermark at its expiry.
    const afterExpiry = expiryOf(window, lateness) + 1;
    if (!standing && Number.isSafeInteger(afterExpiry)) timers.forget.set(afterExpiry);
    return replacing(key, shown, next).map((change) => timestamped(change, timestamp, window));
  }
  const place = (
    [key, [hasValues, news]]: [unknown, PartialResult],
    { window, timestamp }: ElementContext,
  ): unknown[] => (hasValues ? [timestamped([[key, [window.start, window.end]], news], timestamp, GLOBAL_WINDOW)] : []);
  const { key = defaultKeyCoder } = pairParts(keyed);
  const coder = pairCoder(kvCoder(key, kvCoder(doubleCoder, doubleCoder)), fn.accumulatorCoder);
  const partials = addPartialCombine(keyed, `${name}/Combine`, fn);
  const declared = {
    state: { standingV1: state.value(standingCoder(fn)) },
    timers: { forget: timer.eventTime() },
    process,
    onTimer: { forget: ({ state }: ReplacingContext) => state.standingV1.clear() },
  };
  return addStateful(addPlacing(partials, name, place, coder), `${name}/Replace`, declared, output)[MAIN_TAG];
}

/**
 * A runner does not say which windows a pane's window was merged from, nor when one can merge no more. So here the step
 * that remembers the results also merges and fires the windows.
 */
function addMergingChanges(keyed: CollectionNode, name: string, fn: AnyCombineFn, output: Output): CollectionNode {
  const { windowing } = keyed;
  const unmerged = addRewindowed(keyed, `${name}/Relabel`, { ...windowing, strategy: admitting(windowing.strategy) });
  const admitted = addGroupByKey(unmerged, `${name}/Admit`);
  const parts = pairParts(admitted);
  const place = ([key, values]: [unknown, unknown[]], { window, timestamp, pane }: ElementContext): unknown[] => [
    timestamped([key, [placeOf(window, timestamp, pane), values]], timestamp, GLOBAL_WINDOW),
  ];
  const coder = pairCoder(parts.key, kvCoder(iterableCoder(doubleCoder), parts.value as Coder<unknown>));
  const declared = firingStep(windowing.fn, windowing.strategy, standingResults(fn));
  return addStateful(addPlacing(admitted, name, place, coder), `${name}/Fire`, declared, output)[MAIN_TAG];
}

/** Adds the step that moves pairs to the global window. */
function addPlacing(input: CollectionNode, name: string, process: AnyFn, coder: Coder<unknown>): CollectionNode {
  return addDoFn(input, `${name}/Place`, { process }, { output: { windowing: defaultWindowing(), coder } })[MAIN_TAG];
}

function standingResults(fn: AnyCombineFn): ContentsDeclaration<[hasNews: boolean, Standing], None> {
  return {
    coder: kvCoder(boolCoder, standingCoder(fn)),
    state: {},
    contentsFor: (key) => ({
      open: () => [false, [fn.create(), []]],
      add(held, values) {
        held[0] = true;
        for (const value of values) held[1][0] = fn.add(held[1][0], value);
      },
      merge(held, [, [accumulator, shown]]) {
        held[0] = true;
        held[1] = [fn.merge(held[1][0], accumulator), [...held[1][1], ...shown]];
      },
      fire(held, window) {
        const [hasNews, [accumulator, shown]] = held;
        if (!hasNews && shown.every(([[start, end]]) => start === window.start && end === window.end)) return [];
        const next = show(window, fn.extract(accumulator));
        held[0] = false;
        held[1] = [accumulator, [next]];
        return replacing(key, shown, next);
      },
      release() {},
    }),
  };
}

function standingCoder({ accumulatorCoder = defaultCoder }: AnyCombineFn): Coder<Standing> {
  return kvCoder(accumulatorCoder, iterableCoder(kvCoder(kvCoder(doubleCoder, doubleCoder), bytesCoder)));
}
