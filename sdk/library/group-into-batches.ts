import { ByteWriter } from "../coders/byte-writer.js";
import type { Coder } from "../coders/coder.js";
import { coders } from "../coders/public.js";
import { type Pairs, type PCollection, type Transform, transform } from "../pcollection.js";
import type { BagState, ValueState } from "../state/handles.js";
import { state } from "../state/state.js";
import { type Timer, timer } from "../state/timer-spec.js";
import type { Duration } from "../time.js";
import { pairCodersOf, StepArguments } from "./library-step.js";

/** When a batch is complete: at the first of these limits. Give at least one. */
export interface GroupIntoBatchesOptions {
  /** The most values in a batch. */
  readonly maxCount?: number;
  /** The most bytes in a batch, as the values' coder writes them. A value that is larger makes a batch by itself. */
  readonly maxBytes?: number;
  /** How long, by the runner's clock, a batch's first value may wait for others. */
  readonly maxWait?: Duration;
}

interface Filling<V> {
  readonly state: { readonly values: BagState<V>; readonly size: ValueState<[count: number, bytes: number]> };
  readonly timers?: { readonly deadline?: Timer };
}

/** Gives each key's values in arrays of a limited size. What is left comes when the window expires or the input ends. */
export function groupIntoBatches<K, V>(
  options: GroupIntoBatchesOptions,
): Transform<Pairs<K, V>, PCollection<[K, V[]]>> {
  return transform("GroupIntoBatches", (input: Pairs<K, V>) => {
    const { maxCount, maxBytes, maxWait } = limitsOf(new StepArguments(input), options);
    const { key, value } = pairCodersOf(input);
    const sizeOf = maxBytes === Number.POSITIVE_INFINITY ? () => 0 : encodedSize(value);

    async function take(own: K, { state, timers }: Filling<V>): Promise<[K, V[]][]> {
      const values = await state.values.toArray();
      state.values.clear();
      state.size.clear();
      timers?.deadline?.clear();
      return values.length > 0 ? [[own, values]] : [];
    }

    /** Whether the batch is complete with it. */
    function add(next: V, size: number, { state, timers }: Filling<V>): boolean {
      const [count, bytes] = state.size.get() ?? [0, 0];
      state.values.add(next);
      state.size.set([count + 1, bytes + size]);
      if (count === 0 && maxWait !== undefined) timers?.deadline?.setAfter(maxWait);
      return count + 1 >= maxCount || bytes + size >= maxBytes;
    }

    async function startNext(own: K, next: V, size: number, filling: Filling<V>): Promise<[K, V[]][]> {
      const complete = await take(own, filling);
      return add(next, size, filling) ? [...complete, ...(await take(own, filling))] : complete;
    }

    const flush = (context: Filling<V> & { readonly key: K }): Promise<[K, V[]][]> => take(context.key, context);
    const batching = {
      name: "Fill",
      state: { values: state.bag(value), size: state.value(coders.kv(coders.int, coders.int)) },
      process([own, next]: readonly [K, V], filling: Filling<V>) {
        const size = sizeOf(next);
        const [, bytes = 0] = filling.state.size.get() ?? [];
        if (bytes + size > maxBytes) return startNext(own, next, size, filling);
        return add(next, size, filling) ? take(own, filling) : undefined;
      },
      onWindowExpiry: ({ key, state }: Filling<V> & { readonly key: K }) => take(key, { state }),
    };
    // A timer on the clock costs more state, so it is declared only if it is used.
    const timed =
      maxWait === undefined ? {} : { timers: { deadline: timer.processingTime() }, onTimer: { deadline: flush } };
    const batches = input.parDo({ ...batching, ...timed } as never) as PCollection<[K, V[]]>;
    return batches.withCoder(coders.kv(key, coders.iterable(value)));
  });
}

interface Limits {
  readonly maxCount: number;
  readonly maxBytes: number;
  readonly maxWait: number | undefined;
}

function limitsOf(check: StepArguments, { maxCount, maxBytes, maxWait }: GroupIntoBatchesOptions = {}): Limits {
  if ((maxCount ?? maxBytes ?? maxWait) === undefined) {
    throw check.error('needs a limit, such as { maxCount: 100 }, { maxBytes: 1e6 } or { maxWait: "5s" }.');
  }
  return {
    maxCount: maxCount === undefined ? Number.POSITIVE_INFINITY : check.count("maxCount", maxCount),
    maxBytes: maxBytes === undefined ? Number.POSITIVE_INFINITY : check.count("maxBytes", maxBytes),
    maxWait: maxWait === undefined ? undefined : check.millis("maxWait", maxWait),
  };
}

function encodedSize<V>(coder: Coder<V>): (value: V) => number {
  const writer = new ByteWriter();
  return (value) => {
    writer.reset();
    coder.encode(value, writer);
    return writer.length;
  };
}
