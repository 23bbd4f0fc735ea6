import { TRANSFORM_URNS } from "../../proto/urns.js";
import { defaultCoder } from "../coders/default-coder.js";
import { intCoder, kvCoder } from "../coders/standard.js";
import type { CollectionNode } from "../graph/nodes.js";
import type { ElementContext } from "../steps/context.js";
import { MAIN_TAG } from "../steps/definition.js";
import { timestamped } from "../steps/emission.js";
import { defaultWindowing, type Windowing } from "../windowing/strategy.js";
import { GLOBAL_WINDOW } from "../windowing/window.js";
import { addDoFn } from "./do-fn.js";
import { addGroupByKey } from "./group-by-key.js";
import { pairCoder } from "./pair-coder.js";

/** Enough keys to spread over any cluster, each with a small share of the elements. */
const SHARDS = 1 << 16;

type Reified = [[timestamp: number, start: number, end: number], value: unknown];

/** Adds a redistribution. Most runners know it by its URN; for the others it holds a grouping by random keys. */
export function addReshuffle(input: CollectionNode, name: string): CollectionNode {
  return input.graph.composite(
    name,
    () => groupAtRandom(input, name),
    (output) => ({
      inputs: { [MAIN_TAG]: input },
      outputs: { [MAIN_TAG]: output },
      spec: () => ({ urn: TRANSFORM_URNS.reshuffle }),
    }),
  );
}

function groupAtRandom(input: CollectionNode, name: string): CollectionNode {
  const global = defaultWindowing();
  const passThrough: Windowing = {
    fn: global.fn,
    strategy: { ...global.strategy, trigger: { always: {} }, outputTime: "EARLIEST_IN_PANE" },
  };
  const scatter = (value: unknown, { timestamp, window }: ElementContext): unknown[] => {
    const reified: Reified = [[timestamp, window.start, window.end], value];
    return [timestamped([Math.floor(Math.random() * SHARDS), reified], timestamp, GLOBAL_WINDOW)];
  };
  const restore = ([, group]: [number, Reified[]]): unknown[] =>
    group.map(([[timestamp, start, end], value]) => timestamped(value, timestamp, { start, end }));

  const coder = pairCoder(intCoder, kvCoder(defaultCoder, input.coder ?? defaultCoder));
  const scattered = addDoFn(
    input,
    `${name}/Scatter`,
    { process: scatter },
    { output: { windowing: passThrough, coder } },
  );
  return addDoFn(
    addGroupByKey(scattered[MAIN_TAG], `${name}/Group`),
    `${name}/Restore`,
    { process: restore, allowedSkew: Number.POSITIVE_INFINITY },
    { output: { windowing: input.windowing, coder: input.coder } },
  )[MAIN_TAG];
}
