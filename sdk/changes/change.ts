import type { Coder } from "../coders/coder.js";
import { customCoder } from "../coders/custom-coder.js";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { kvCoder } from "../coders/standard.js";
import type { Window } from "../windowing/window.js";

/** A result that now stands, or the withdrawal of one that was added earlier. From `changesPerKey`. */
export interface Change<Key, Value> {
  /** Whether the result now stands, or no longer does. */
  readonly kind: "add" | "retract";
  /** The key that the result is for. */
  readonly key: Key;
  /** The result. A retraction repeats that of its add. */
  readonly value: Value;
  /** The window that the result is for. After a merge, a retraction names the window that no longer exists. */
  readonly window: Window;
}

/** A result that has been added. It is kept as bytes, since the accumulator that it came from will change. */
export type Shown = [window: [start: number, end: number], value: Uint8Array];

/** How `value` is remembered as the result of `window`. */
export function show({ start, end }: Window, value: unknown): Shown {
  return [[start, end], encodeToBytes(defaultCoder, value)];
}

/** The changes by which `next` takes the place of `earlier`. */
export function replacing(key: unknown, earlier: readonly Shown[], next: Shown): Change<unknown, unknown>[] {
  const change = (kind: "add" | "retract", [[start, end], bytes]: Shown): Change<unknown, unknown> => ({
    kind,
    key,
    value: decodeFromBytes(defaultCoder, bytes),
    window: { start, end },
  });
  const inOrder = earlier.toSorted(([[a]], [[b]]) => a - b);
  return [...inOrder.map((shown) => change("retract", shown)), change("add", next)];
}

/** The coder of the changes that `step` gives, for keys that have a coder of their own. */
export function changeCoder(step: string, keyCoder: Coder<unknown>): Coder<Change<unknown, unknown>> {
  const parts = kvCoder(keyCoder, defaultCoder);
  return customCoder({
    name: `beamline.Change.v1 of ${step}`,
    encode: ({ key, ...rest }) => encodeToBytes(parts, [key, rest]),
    decode(bytes) {
      const [key, rest] = decodeFromBytes(parts, bytes);
      return { ...(rest as Omit<Change<unknown, unknown>, "key">), key };
    },
  });
}
