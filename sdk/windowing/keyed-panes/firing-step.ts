import type { WindowingStrategy } from "../../../proto/messages.js";
import type { Coder } from "../../coders/coder.js";
import { doubleCoder, iterableCoder, kvCoder } from "../../coders/standard.js";
import type { ValueState } from "../../state/handles.js";
import { state } from "../../state/state.js";
import type { StateSpec } from "../../state/state-spec.js";
import { type Timer, type TimerSpec, timer } from "../../state/timer-spec.js";
import type { Metrics } from "../../steps/context.js";
import { Emission } from "../../steps/emission.js";
import { END_OF_GLOBAL_WINDOW, MAX_TIMESTAMP } from "../../time.js";
import { triggerParts } from "../trigger.js";
import { PaneMachine } from "../trigger-machine/pane-machine.js";
import type { WindowFn } from "../window-fn.js";
import { type Alarms, KeyWindows, type PaneContents, type StoredWindows } from "./key-windows.js";
import { paneStateCoder } from "./pane-state-coder.js";
import type { Place } from "./placed-values.js";

const NEVER = Number.POSITIVE_INFINITY;

/** What the harness gives a firing step's functions. `State` is what its contents have declared. */
interface FiringContext<State> {
  readonly key: unknown;
  readonly state: State & { readonly windowsV1: ValueState<StoredWindows<unknown>> };
  readonly timers: { readonly watermark: Timer; readonly clock?: Timer };
  readonly metrics: Metrics;
  readonly fireTime: number;
  now(): number;
}

/** What a firing step keeps in its windows. */
export interface ContentsDeclaration<Held, State> {
  readonly coder: Coder<Held>;
  readonly state: Readonly<Record<keyof State, StateSpec<unknown>>>;
  contentsFor(key: unknown, state: State): PaneContents<Held>;
}

/** A stateful step over `[key, [place, values]]` in the global window. */
interface FiringStep {
  readonly state: Readonly<Record<string, StateSpec<unknown>>>;
  readonly timers: Readonly<Record<string, TimerSpec>>;
  readonly onTimer: Readonly<Record<string, (context: never) => unknown>>;
  readonly process: (element: never, context: never) => unknown;
  readonly allowedSkew: number;
}

/** The timers of a firing step. One on the clock costs more state, so it is there only if the trigger needs it. */
export function firingTimers({ trigger = {} }: WindowingStrategy): Record<string, TimerSpec> {
  const usesClock = triggerParts(trigger).some((it) => it.afterProcessingTime ?? it.afterSynchronizedProcessingTime);
  return { watermark: timer.eventTime(), ...(usesClock && { clock: timer.processingTime() }) };
}

/** The step that does with state and timers what a runner's grouping does: merges a key's windows, and fires them. */
export function firingStep<Held, State>(
  fn: Pick<WindowFn, "merge">,
  strategy: WindowingStrategy,
  declared: ContentsDeclaration<Held, State>,
): FiringStep {
  const machine = new PaneMachine(strategy);
  const merging = strategy.mergeStatus === "NEEDS_MERGE" ? fn : {};
  const timers = firingTimers(strategy);

  async function run(context: FiringContext<State>, action: (key: KeyWindows<Held>) => unknown): Promise<Emission[]> {
    const cell = context.state.windowsV1 as ValueState<StoredWindows<Held>>;
    const stored = cell.get() ?? [[Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, NEVER], []];
    const contents = declared.contentsFor(context.key, context.state);
    const windows = new KeyWindows(machine, merging, contents, stored, context.now());
    const before = windows.alarms();
    await action(windows);
    moveTimers(context.timers, before, windows.plan());
    if (stored[1].length > 0) cell.set(stored);
    else cell.clear();
    return windows.fired.map(
      ({ value, timestamp, window, pane }) => new Emission(value, undefined, { timestamp, window, pane }),
    );
  }

  const onWatermark = (context: FiringContext<State>): unknown =>
    run(context, (windows) => windows.advanceWatermark(justAfter(context.fireTime)));
  const onClock = (context: FiringContext<State>): unknown => run(context, (windows) => windows.advanceClock());
  const storedCoder = kvCoder(iterableCoder(doubleCoder), iterableCoder(kvCoder(paneStateCoder, declared.coder)));
  return {
    state: { ...declared.state, windowsV1: state.value(storedCoder) },
    timers,
    onTimer: { watermark: onWatermark, ...(timers.clock && { clock: onClock }) },
    process: ([, [place, values]]: [unknown, [Place, unknown[]]], context: FiringContext<State>) =>
      values.length === 0
        ? undefined
        : run(context, async (windows) => {
            if (await windows.add(place, values)) return;
            context.metrics.counter("droppedDueToClosedWindow", "beamline").inc(values.length);
          }),
    // A late pane is placed at the end of its window, before the call that fires it.
    allowedSkew: Number.POSITIVE_INFINITY,
  };
}

/** One millisecond on is the same number at the end of the global window. */
function justAfter(time: number): number {
  return time >= END_OF_GLOBAL_WINDOW ? MAX_TIMESTAMP : time + 1;
}

function moveTimers({ watermark, clock }: FiringContext<unknown>["timers"], before: Alarms, after: Alarms): void {
  if (after.watermark !== before.watermark || after.hold !== before.hold) {
    // Prism fails when a timer is set for the same time with another hold, so each hold has a tag of its own.
    if (before.watermark !== NEVER) watermark.clear({ tag: String(before.hold) });
    if (after.watermark !== NEVER)
      watermark.set(after.watermark, { tag: String(after.hold), outputTimestamp: after.hold });
  }
  // Flink fires a timer that is set in the past only when the watermark next moves, so one cannot lead to the next.
  for (const time of before.milestones) if (!after.milestones.has(time)) watermark.clear({ tag: `at ${time}` });
  for (const time of after.milestones) if (!before.milestones.has(time)) watermark.set(time, { tag: `at ${time}` });
  if (after.clock === before.clock) return;
  // The other timer holds the watermark for both.
  if (after.clock !== NEVER) clock?.set(after.clock, { outputTimestamp: END_OF_GLOBAL_WINDOW });
  else clock?.clear();
}
