import type { KeyWindow } from "./key-window.js";
import type { KeyedElement, StatefulCalls } from "./stateful-calls.js";

interface Lane {
  readonly elements: KeyedElement[];
  started: number;
}

/**
 * Processes elements with the step's concurrency, but one at a time and in order for each key and window. A key that is
 * busy does not hold up those behind it. `beforeEach` may load what an element needs.
 */
export async function processInLanes(
  calls: StatefulCalls,
  elements: readonly KeyedElement[],
  beforeEach?: (element: KeyedElement) => Promise<unknown> | undefined,
): Promise<void> {
  const lanes = new Map<KeyWindow, Lane>();
  for (const element of elements) {
    const lane = lanes.get(element.target);
    if (lane) lane.elements.push(element);
    else lanes.set(element.target, { elements: [element], started: 0 });
  }
  const ready = [...lanes.values()];
  let wake: (() => void) | undefined;
  for (let turn = 0; turn < elements.length; turn++) {
    while (turn === ready.length) {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    const lane = ready[turn] as Lane;
    const next = lane.elements[lane.started++] as KeyedElement;
    await beforeEach?.(next);
    await calls.process(next.target, next.element, next.header, () => {
      if (lane.started < lane.elements.length) ready.push(lane);
      wake?.();
    });
  }
  await calls.invoker.flush();
}
