import { BeamlineError } from "../../sdk/errors.js";
import type { AnyCombineFn } from "../../sdk/transforms/combine.js";
import { isThenable, type Operator, type OperatorFactory } from "./operator.js";
import { combineStepOf } from "./payloads.js";

/** Refuses the result of a CombineFn's function that was written `async`, which would otherwise be combined as it is. */
export function requireSynchronous(result: unknown): unknown {
  if (!isThenable(result)) return result;
  // Its rejection would only hide the error below.
  result.then(undefined, () => {});
  throw new BeamlineError("invalid-pipeline", "A CombineFn's functions must be synchronous; one returned a promise.");
}

/** The operator of a part of a combine that turns the value of each pair into another. */
function combinePart<Value>(convert: (fn: AnyCombineFn, value: Value) => unknown): OperatorFactory {
  return (site): Operator => {
    const { name, fn } = combineStepOf(site);
    const output = site.output();
    return {
      name,
      receive(pair, header) {
        const [key, value] = pair as [unknown, Value];
        return output([key, requireSynchronous(convert(fn, value))], header);
      },
    };
  };
}

function addAll(fn: AnyCombineFn, values: Iterable<unknown>): unknown {
  let accumulator = fn.create();
  for (const value of values) accumulator = fn.add(accumulator, value);
  return requireSynchronous(accumulator);
}

/** `[key, accumulators]` to `[key, accumulator]`. */
export const mergeAccumulators: OperatorFactory = combinePart((fn, accumulators: Iterable<unknown>) => {
  // A fresh one is the target, since `merge` may change it and the input may have other readers.
  let merged = fn.create();
  for (const accumulator of accumulators) merged = fn.merge(merged, accumulator);
  return merged;
});

/** `[key, accumulator]` to `[key, result]`. */
export const extractOutputs: OperatorFactory = combinePart((fn, accumulator) => fn.extract(accumulator));

/** `[key, value]` to `[key, accumulator]`. */
export const convertToAccumulators: OperatorFactory = combinePart((fn, value) => fn.add(fn.create(), value));

/** `[key, values]` to `[key, result]`. */
export const combineGroupedValues: OperatorFactory = combinePart((fn, values: Iterable<unknown>) =>
  fn.extract(addAll(fn, values)),
);
