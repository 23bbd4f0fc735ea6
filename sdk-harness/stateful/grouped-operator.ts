import type { WindowedValue } from "../../sdk/coders/windowed-value-coders.js";
import { type DoFnStep, MAIN_TAG } from "../../sdk/steps/definition.js";
import type { ElementHeader, Window } from "../../sdk/windowing/window.js";
import { inEachWindow } from "../operators/each-window.js";
import { after, type Bundle, inTurn, type Operator, type OperatorSite, type Pending } from "../operators/operator.js";
import { partOf } from "../stage-coders.js";
import type { EntryStore } from "../state/entry-log.js";
import { KeyState } from "../state/key-state.js";
import { processInLanes } from "./key-lanes.js";
import { KeyWindow } from "./key-window.js";
import { type KeyedElement, StatefulCalls } from "./stateful-calls.js";
import { fireTimers } from "./timer-firing.js";
import { unsortedOf } from "./unsorted-elements.js";

/** With concurrency, groups wait until there are this many for each call that may run, or this many elements. */
const GROUPS_PER_SLOT = 8;
const MAX_WAITING_ELEMENTS = 50_000;

/** State that starts empty and is dropped with its group has nothing to read or write. */
const IN_MEMORY: EntryStore = {
  read: () => ({ next: async () => ({ values: [], bytes: 0, isLast: true }) }),
  clear() {},
  append() {},
  missed() {},
  grew() {},
};

/**
 * Runs a stateful step on bounded input, where a group is all that its key and window will ever get. So state and
 * timers live in memory for the length of the group: first come its elements, then its timers, then its expiry.
 */
export class GroupedOperator implements Operator {
  readonly name: string;
  readonly receive = inEachWindow((group, header) => this.#accept(group, header));
  readonly #calls: StatefulCalls;
  readonly #closes: boolean;
  #waitingGroups: KeyWindow[] = [];
  #waitingElements: KeyedElement[] = [];

  constructor(site: OperatorSite, step: DoFnStep) {
    const reified = partOf(partOf(site.coders.element(site.transform.inputs?.[MAIN_TAG] ?? ""), 1), 0);
    this.name = step.name;
    this.#calls = new StatefulCalls(site, step, partOf(reified, 0));
    this.#closes = this.#calls.parts.timeSorted || this.#calls.parts.onWindowExpiry !== undefined;
  }

  start(bundle: Bundle): Pending {
    return this.#calls.invoker.start(bundle);
  }

  flush(): Pending {
    if (this.#waitingGroups.length === 0) return undefined;
    const [groups, elements] = [this.#waitingGroups, this.#waitingElements];
    this.#waitingGroups = [];
    this.#waitingElements = [];
    return processInLanes(this.#calls, elements).then(() => inTurn(groups, (target) => this.#close(target)));
  }

  finish(): Pending {
    return after(this.flush(), () => this.#calls.invoker.finish());
  }

  teardown(): Pending {
    return this.#calls.invoker.teardown();
  }

  isAbandoned(): boolean {
    return this.#calls.invoker.isAbandoned();
  }

  #accept(group: unknown, { windows }: ElementHeader): Pending {
    const calls = this.#calls;
    const [key, values] = group as [unknown, readonly WindowedValue<unknown>[]];
    if (values.length === 0) return undefined;
    const target = new KeyWindow(
      key,
      windows[0] as Window,
      new KeyState(calls.layouts, IN_MEMORY, true),
      calls.stepTimers,
    );
    const unsorted = unsortedOf(target.state);
    if (unsorted) {
      for (const waiting of values) unsorted.add(waiting.timestamp, waiting);
      return this.#close(target);
    }
    if (calls.concurrency === 1) {
      const processing = inTurn(values, ({ value, timestamp, pane }) =>
        calls.process(target, [key, value], { timestamp, windows, pane }),
      );
      return after(processing, () => this.#close(target));
    }
    for (const { value, timestamp, pane } of values) {
      this.#waitingElements.push({ target, element: [key, value], header: { timestamp, windows, pane } });
    }
    const isEnough = this.#waitingGroups.push(target) >= calls.concurrency * GROUPS_PER_SLOT;
    return isEnough || this.#waitingElements.length >= MAX_WAITING_ELEMENTS ? this.flush() : undefined;
  }

  #close(target: KeyWindow): Pending {
    target.isClosing = true;
    return after(target.usesTimers || this.#closes ? fireTimers(this.#calls, target) : undefined, () => {
      target.state.store = undefined;
      return undefined;
    });
  }
}
