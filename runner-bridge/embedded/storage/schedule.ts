interface Entry<T> {
  readonly item: T;
  time: number;
  order: number;
  place: number;
}

/** Items in order of a time that can be changed, and for equal times in the order that they were set. */
export class Schedule<T> {
  private readonly entries = new Map<T, Entry<T>>();
  private readonly heap: Entry<T>[] = [];
  private nextOrder = 0;

  get size(): number {
    return this.heap.length;
  }

  get first(): T | undefined {
    return this.heap[0]?.item;
  }

  /** Infinity when empty. */
  get firstTime(): number {
    return this.heap[0]?.time ?? Number.POSITIVE_INFINITY;
  }

  /** Adds or moves `item`; a time of Infinity removes it. `order` breaks ties, where the order of setting should not. */
  set(item: T, time: number, order = this.nextOrder++): void {
    let entry = this.entries.get(item);
    if (time === Number.POSITIVE_INFINITY) {
      if (entry) this.delete(item);
      return;
    }
    if (entry?.time === time) return;
    if (!entry) {
      entry = { item, time, order, place: this.heap.length };
      this.entries.set(item, entry);
      this.heap.push(entry);
    }
    entry.time = time;
    entry.order = order;
    this.settle(entry);
  }

  delete(item: T): void {
    const entry = this.entries.get(item);
    if (!entry) return;
    this.entries.delete(item);
    const last = this.heap.pop() as Entry<T>;
    if (last === entry) return;
    last.place = entry.place;
    this.settle(last);
  }

  /** Removes the first item, and returns it. The schedule must not be empty. */
  shift(): T {
    const item = this.first as T;
    this.delete(item);
    return item;
  }

  private settle(entry: Entry<T>): void {
    const { heap } = this;
    let { place } = entry;
    for (;;) {
      const parent = place > 0 ? heap[(place - 1) >> 1] : undefined;
      const left = heap[2 * place + 1];
      const right = heap[2 * place + 2];
      const child = left && right && precedes(right, left) ? right : left;
      let other: Entry<T>;
      if (parent && precedes(entry, parent)) other = parent;
      else if (child && precedes(child, entry)) other = child;
      else break;
      const vacated = other.place;
      other.place = place;
      heap[place] = other;
      place = vacated;
      heap[place] = entry;
    }
    entry.place = place;
    heap[place] = entry;
  }
}

function precedes<T>(a: Entry<T>, b: Entry<T>): boolean {
  return a.time < b.time || (a.time === b.time && a.order < b.order);
}
