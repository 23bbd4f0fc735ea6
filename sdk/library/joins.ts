import type { Coder } from "../coders/coder.js";
import { sameCoder } from "../coders/coder-traits.js";
import { defaultKeyCoder } from "../coders/default-coder.js";
import { coders } from "../coders/public.js";
import { coGroupByKey } from "../collection.js";
import { type Pairs, type PCollection, type Transform, transform } from "../pcollection.js";
import type { Duration } from "../time.js";
import type { WindowOptions } from "../windowing/strategy.js";
import { sessionWindows } from "../windowing/window-fn.js";
import { pairCodersOf, StepArguments } from "./library-step.js";

/** A transform of pairs whose outputs are `[key, [left, right]]`. */
export type Join<K, L, Left, Right> = Transform<Pairs<K, L>, PCollection<[K, [Left, Right]]>>;

/** The coders of two collections that are joined. Keys keep theirs only if both sides agree on it. */
export function joinCodersOf<K, L, R>(
  leftPairs: Pairs<K, L>,
  rightPairs: Pairs<K, R>,
): { key: Coder<K>; left: Coder<L>; right: Coder<R> } {
  new StepArguments(leftPairs).collection(rightPairs);
  const [left, right] = [pairCodersOf(leftPairs), pairCodersOf(rightPairs)] as const;
  const key = sameCoder(left.key, right.key) ? left.key : (defaultKeyCoder as Coder<K>);
  return { key, left: left.value, right: right.value };
}

/** Every combination of a left and a right value with the same key and window: `orders.apply(innerJoin(payments))`. */
export function innerJoin<K, L, R>(right: Pairs<K, R>): Join<K, L, L, R> {
  return join("InnerJoin", right, {}) as Join<K, L, L, R>;
}

/** Like {@link innerJoin}, and a left value without a match comes with `null`. */
export function leftJoin<K, L, R>(right: Pairs<K, R>): Join<K, L, L, R | null> {
  return join("LeftJoin", right, { left: true }) as Join<K, L, L, R | null>;
}

/** Like {@link innerJoin}, and a right value without a match comes with `null`. */
export function rightJoin<K, L, R>(right: Pairs<K, R>): Join<K, L, L | null, R> {
  return join("RightJoin", right, { right: true }) as Join<K, L, L | null, R>;
}

/** Like {@link innerJoin}, and a value of either side without a match comes with `null`. */
export function fullJoin<K, L, R>(right: Pairs<K, R>): Join<K, L, L | null, R | null> {
  return join("FullJoin", right, { left: true, right: true });
}

function join<K, L, R>(
  name: string,
  right: Pairs<K, R>,
  keeps: { readonly left?: true; readonly right?: true },
): Join<K, L, L | null, R | null> {
  return transform(name, (left: Pairs<K, L>) => {
    const parts = joinCodersOf(left, right);
    const orNull = <T>(coder: Coder<T>, mayLack?: true): Coder<T | null> => (mayLack ? coders.nullable(coder) : coder);
    function* combinations([key, group]: [K, { left: L[]; right: R[] }]): Generator<[K, [L | null, R | null]]> {
      const lefts = group.left.length === 0 && keeps.right ? [null] : group.left;
      const rights = group.right.length === 0 && keeps.left ? [null] : group.right;
      // A pane may fire with nothing on either side.
      if (group.left.length + group.right.length === 0) return;
      for (const one of lefts) for (const other of rights) yield [key, [one, other]];
    }
    return bothSides(left, right)
      .flatMap(combinations, { name: "Match" })
      .withCoder(coders.kv(parts.key, coders.kv(orNull(parts.left, keeps.right), orNull(parts.right, keeps.left))));
  });
}

/** How a {@link sessionJoin} forms its sessions, and when they fire. */
export interface SessionJoinOptions extends Omit<WindowOptions, "name"> {
  /** A session ends once neither side has had anything for this long. */
  readonly gap: Duration;
}

/** Gives `[key, [leftValues, rightValues]]` for each session that the two sides form together. Either may be empty. */
export function sessionJoin<K, L, R>(right: Pairs<K, R>, options: SessionJoinOptions): Join<K, L, L[], R[]> {
  return transform("SessionJoin", (left: Pairs<K, L>) => {
    const parts = joinCodersOf(left, right);
    const { gap, ...firing } = { ...options };
    const sessions = sessionWindows(gap);
    const inSessions = <T>(side: PCollection<T>, name: string): PCollection<T> =>
      side.window(sessions, { ...firing, name });
    return bothSides(inSessions(left, "LeftSessions"), inSessions(right, "RightSessions"))
      .map(([key, group]): [K, [L[], R[]]] => [key, [group.left, group.right]], { name: "Sides" })
      .withCoder(coders.kv(parts.key, coders.kv(coders.iterable(parts.left), coders.iterable(parts.right))));
  });
}

function bothSides<K, L, R>(left: Pairs<K, L>, right: Pairs<K, R>): PCollection<[K, { left: L[]; right: R[] }]> {
  return coGroupByKey({ left, right });
}
