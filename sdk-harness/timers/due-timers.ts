/** A step's timer, as the harness knows it. */
export interface TimerFamily {
  readonly name: string;
  readonly isEventTime: boolean;
}

/** One setting of a timer. */
export interface TimerSetting {
  readonly family: TimerFamily;
  readonly tag: string;
  readonly time: number;
  readonly outputTimestamp: number;
}

/**
 * Processing-time timers go first, since an event-time one may end the window. Ties go by name and tag, as the order
 * in which a runner delivers them is its own.
 */
export function compareTimers(a: TimerSetting, b: TimerSetting): number {
  const byText = (x: string, y: string): number => Number(x > y) - Number(x < y);
  return (
    Number(a.family.isEventTime) - Number(b.family.isEventTime) ||
    a.time - b.time ||
    byText(a.family.name, b.family.name) ||
    byText(a.tag, b.tag)
  );
}

/** Timers in the order in which they fire: a binary heap. */
export class DueTimers {
  readonly #heap: TimerSetting[] = [];

  peek(): TimerSetting | undefined {
    return this.#heap[0];
  }

  push(timer: TimerSetting): void {
    const heap = this.#heap;
    let position = heap.length;
    while (position > 0) {
      const parent = (position - 1) >>> 1;
      if (compareTimers(heap[parent] as TimerSetting, timer) <= 0) break;
      heap[position] = heap[parent] as TimerSetting;
      position = parent;
    }
    heap[position] = timer;
  }

  pop(): void {
    const heap = this.#heap;
    const last = heap.pop();
    if (last === undefined || heap.length === 0) return;
    let position = 0;
    for (let child = 1; child < heap.length; child = 2 * position + 1) {
      const sibling = heap[child + 1];
      if (sibling && compareTimers(sibling, heap[child] as TimerSetting) < 0) child++;
      if (compareTimers(last, heap[child] as TimerSetting) <= 0) break;
      heap[position] = heap[child] as TimerSetting;
      position = child;
    }
    heap[position] = last;
  }
}
