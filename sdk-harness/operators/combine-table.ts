import { getHeapStatistics } from "node:v8";
import type { OutputTime_Enum } from "../../proto/messages.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { decodeFromBytes, encodeToBytes } from "../../sdk/coders/encoding.js";
import type { CombineFn } from "../../sdk/combine/combine-fn.js";
import { sameWindow } from "../../sdk/windowing/merge-windows.js";
import { type ElementHeader, maxTimestamp, NO_FIRING, type Window } from "../../sdk/windowing/window.js";
import { numberOption } from "../pipeline-options.js";
import { requireSynchronous } from "./combine.js";

/** A larger table saves little more of the shuffle, and makes each garbage collection longer. */
const LARGEST_TABLE_BYTES = 64 * 2 ** 20;
/** A worker runs several tables at once. */
const SHARE_OF_HEAP = 1 / 10;
// Rough sizes on V8's heap.
const ENTRY_BYTES = 128;
const WINDOW_BYTES = 512;
const HEAP_BYTES_PER_ENCODED_BYTE = 4;
/** An accumulator is weighed about this many times while the table fills. */
const WEIGHINGS_PER_TABLE = 128;
/** Weighing this rarely costs nothing that can be measured. */
const ADDS_PER_WEIGHING = 4096;

interface Entry {
  readonly key: unknown;
  accumulator: unknown;
  adds: number;
  /** The header of the element that sets the output's time; kept only where that is not the window's end. */
  timing: ElementHeader | undefined;
}

interface Entries {
  /** Primitive keys, which need no encoding to be compared. */
  readonly byValue: Map<unknown, Entry>;
  byBytes: Map<unknown, Entry> | undefined;
}

/** The elements that have the very same windows. With sliding windows, those of one period. */
interface Slice extends Entries {
  readonly windows: readonly Window[];
  /** How many of its windows have not been drained. */
  pending: number;
}

/** How a table compares keys, weighs accumulators and times its outputs. */
export interface CombineTableOptions {
  readonly keyCoder: Coder<unknown>;
  readonly accumulatorCoder: Coder<unknown>;
  readonly outputTime: OutputTime_Enum | undefined;
  /** In bytes of heap. */
  readonly capacity: number;
}

/** How many bytes of heap one table may take. */
export function tableCapacity(options: Readonly<Record<string, unknown>>): number {
  const heapShare = Math.min(LARGEST_TABLE_BYTES, getHeapStatistics().heap_size_limit * SHARE_OF_HEAP);
  return numberOption(options, "beamline_precombine_bytes", heapShare);
}

/**
 * An accumulator for each key and slice, with an estimate of the memory that they hold. So a value is added once, however
 * many windows it is in, and each window's slices are merged as the table is drained.
 */
export class CombineTable {
  isFull = false;
  readonly #fn: CombineFn<unknown, unknown, unknown>;
  readonly #options: CombineTableOptions;
  /** 1 keeps the latest time, -1 the earliest, 0 neither. */
  readonly #timeOrder: number;
  readonly #scratch = new ByteWriter();
  #slices = new Map<number | string, Slice>();
  #lastWindows: readonly Window[] | undefined;
  #target: Slice | undefined;
  #weight = 0;
  #addsToWeighing = 1;
  #addsSinceWeighing = 1;

  constructor(fn: CombineFn<unknown, unknown, unknown>, options: CombineTableOptions) {
    this.#fn = fn;
    this.#options = options;
    this.#timeOrder = options.outputTime === "LATEST_IN_PANE" ? 1 : options.outputTime === "EARLIEST_IN_PANE" ? -1 : 0;
  }

  add(key: unknown, value: unknown, header: ElementHeader): void {
    const entry = this.#entryFor(key, header);
    entry.accumulator = this.#fn.add(entry.accumulator, value);
    entry.adds++;
    if (this.#timeOrder !== 0) this.#keepTime(entry, header);
    if (--this.#addsToWeighing === 0) this.#weigh(entry);
  }

  /** Empties the table, giving each `[key, accumulator]` with its header. */
  *drain(): Generator<[pair: [unknown, unknown], header: ElementHeader]> {
    for (const { window, slices } of byWindow(this.#takeSlices())) {
      const { byValue, byBytes } = this.#mergeSlices(slices);
      const atEnd: ElementHeader = { timestamp: maxTimestamp(window), windows: [window], pane: NO_FIRING };
      for (const entries of byBytes ? [byValue, byBytes] : [byValue]) {
        for (const { key, accumulator, timing } of entries.values()) {
          yield [[key, accumulator], timing ? { ...atEnd, timestamp: timing.timestamp } : atEnd];
        }
      }
    }
  }

  /** Empties the table with no merging: a key comes once for each slice, in all its windows. The table must keep times. */
  *drainSlices(): Generator<[pair: [unknown, unknown], header: ElementHeader]> {
    for (const { byValue, byBytes } of this.#takeSlices()) {
      for (const entries of byBytes ? [byValue, byBytes] : [byValue]) {
        for (const { key, accumulator, timing } of entries.values())
          yield [[key, accumulator], timing as ElementHeader];
      }
    }
  }

  /** Makes sure that a key has an accumulator in these windows, if only an empty one. */
  protected include(key: unknown, header: ElementHeader): void {
    const entry = this.#entryFor(key, header);
    if (this.#timeOrder !== 0) this.#keepTime(entry, header);
  }

  #takeSlices(): Iterable<Slice> {
    const slices = this.#slices.values();
    this.#slices = new Map();
    this.#lastWindows = undefined;
    this.#target = undefined;
    this.#weight = 0;
    this.#addsToWeighing = 1;
    this.#addsSinceWeighing = 1;
    this.isFull = false;
    return slices;
  }

  #entryFor(key: unknown, header: ElementHeader): Entry {
    if (header.windows !== this.#lastWindows) this.#aimAt(header.windows);
    const isPlain = isPlainKey(key);
    const lookup = isPlain ? key : this.#encodeKey(key);
    const target = this.#target as Slice;
    const entries = isPlain ? target.byValue : entriesByBytes(target);
    return entries.get(lookup) ?? this.#insert(entries, lookup, key);
  }

  #aimAt(windows: readonly Window[]): void {
    this.#lastWindows = windows;
    // Few window functions make two slices that start with one end, so that end alone is nearly always enough.
    const end = windows[0]?.end ?? 0;
    const first = this.#slices.get(end);
    const id = !first || sameWindows(first.windows, windows) ? end : windows.map(idOf).join();
    this.#target = this.#slices.get(id) ?? this.#open(id, windows);
  }

  #open(id: number | string, windows: readonly Window[]): Slice {
    const slice: Slice = { windows, pending: windows.length, byValue: new Map(), byBytes: undefined };
    this.#slices.set(id, slice);
    this.#grow(WINDOW_BYTES * windows.length);
    return slice;
  }

  /** The entries of the window that is made of `slices`. */
  #mergeSlices(slices: readonly Slice[]): Entries {
    const [only] = slices;
    if (slices.length === 1 && only?.pending === 1) return only;
    const merged: Entries = { byValue: new Map(), byBytes: undefined };
    for (const slice of slices) {
      const isNeededAgain = --slice.pending > 0;
      this.#mergeEntries(merged.byValue, slice.byValue, isNeededAgain);
      if (slice.byBytes) this.#mergeEntries(entriesByBytes(merged), slice.byBytes, isNeededAgain);
    }
    return merged;
  }

  /** A `merge` may adopt parts of its second accumulator, and change them later, so one that is needed again is copied. */
  #mergeEntries(merged: Map<unknown, Entry>, entries: ReadonlyMap<unknown, Entry>, isNeededAgain: boolean): void {
    for (const [lookup, entry] of entries) {
      const accumulator = isNeededAgain ? this.#copyOf(entry.accumulator) : entry.accumulator;
      const known = merged.get(lookup);
      if (!known) merged.set(lookup, { ...entry, accumulator });
      else {
        known.accumulator = this.#fn.merge(known.accumulator, accumulator);
        if (entry.timing) this.#keepTime(known, entry.timing);
      }
    }
  }

  #copyOf(accumulator: unknown): unknown {
    if (typeof accumulator !== "object") return accumulator;
    const coder = this.#options.accumulatorCoder;
    return decodeFromBytes(coder, encodeToBytes(coder, accumulator));
  }

  #encodeKey(key: unknown): string {
    this.#scratch.reset();
    this.#options.keyCoder.encode(key, this.#scratch);
    return this.#scratch.toKey();
  }

  #insert(entries: Map<unknown, Entry>, lookup: unknown, key: unknown): Entry {
    const entry: Entry = { key, accumulator: this.#fn.create(), adds: 0, timing: undefined };
    entries.set(lookup, entry);
    const keyLength = typeof lookup === "string" ? lookup.length : 0;
    this.#grow(ENTRY_BYTES + keyLength * (lookup === key ? 2 : HEAP_BYTES_PER_ENCODED_BYTE));
    return entry;
  }

  #keepTime(entry: Entry, header: ElementHeader): void {
    if (!entry.timing || (header.timestamp - entry.timing.timestamp) * this.#timeOrder > 0) entry.timing = header;
  }

  /**
   * Charges the adds since the last weighing at this entry's bytes per add. The entry was picked by an add, so busy keys
   * count for more, as they should. The next weighing is put off until it can pay for encoding this much again.
   */
  #weigh({ accumulator, adds }: Entry): void {
    let size = 0;
    if (typeof accumulator !== "number") {
      this.#scratch.reset();
      this.#options.accumulatorCoder.encode(requireSynchronous(accumulator), this.#scratch);
      size = this.#scratch.length * HEAP_BYTES_PER_ENCODED_BYTE;
    }
    const perAdd = size / adds;
    this.#grow(perAdd * this.#addsSinceWeighing);
    const growth = Math.max(size / 2, this.#options.capacity / WEIGHINGS_PER_TABLE);
    const longest = Math.min(this.#addsSinceWeighing * 2, Math.max(ADDS_PER_WEIGHING, Math.min(adds, size)));
    this.#addsSinceWeighing = Math.max(1, Math.min(longest, Math.floor(growth / perAdd)));
    this.#addsToWeighing = this.#addsSinceWeighing;
  }

  #grow(bytes: number): void {
    this.#weight += bytes;
    this.isFull = this.#weight >= this.#options.capacity;
  }
}

/** Whether a Map compares a key as its coder would. It takes -0 for 0, which a coder may not. */
export function isPlainKey(key: unknown): boolean {
  return typeof key === "string" || key === null || (typeof key !== "object" && !Object.is(key, -0));
}

const idOf = ({ start, end }: Window): string => `${start}:${end}`;

function sameWindows(a: readonly Window[], b: readonly Window[]): boolean {
  return a.length === b.length && a.every((window, index) => sameWindow(window, b[index] as Window));
}

function byWindow(slices: Iterable<Slice>): Iterable<{ window: Window; slices: Slice[] }> {
  const windows = new Map<string, { window: Window; slices: Slice[] }>();
  for (const slice of slices) {
    for (const window of slice.windows) {
      const known = windows.get(idOf(window));
      if (known) known.slices.push(slice);
      else windows.set(idOf(window), { window, slices: [slice] });
    }
  }
  return windows.values();
}

function entriesByBytes(entries: Entries): Map<unknown, Entry> {
  entries.byBytes ??= new Map();
  return entries.byBytes;
}
