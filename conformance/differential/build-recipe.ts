import { setImmediate as nextTurn } from "node:timers/promises";
import {
  asIterable,
  asMultimap,
  coGroupByKey,
  count,
  fixedWindows,
  globalWindow,
  max,
  type PCollection,
  type Root,
  sessionWindows,
  slidingWindows,
  splitRange,
  splittable,
  state,
  sum,
  timer,
  timestamped,
  type WindowFn,
} from "../../sdk/index.js";
import { maxTimestamp } from "../../sdk/windowing/window.js";
import { digest, MODULUS, type Operation, type Recipe, type Source, type Windows } from "./recipe.js";

type Pairs = PCollection<[number, number]>;

function windowFnOf(windows: Windows): WindowFn {
  switch (windows.kind) {
    case "global":
      return globalWindow();
    case "fixed":
      return fixedWindows(windows.size, { offset: windows.offset });
    case "sliding":
      return slidingWindows(windows.size, windows.period);
    case "sessions":
      return sessionWindows(windows.gap);
  }
}

function read(root: Root, { via, data }: Source): Pairs {
  if (via === "create")
    return root
      .create(data)
      .withTimestamps(([, , time]) => time)
      .map(([key, value]) => [key, value]);
  const isStream = via === "stream";
  return root.create([data.toSorted((a, b) => a[2] - b[2])]).apply(
    splittable({
      unbounded: isStream,
      watermark: isStream ? "monotonic" : undefined,
      restriction: (sorted) => ({ start: 0, end: sorted.length }),
      split: (_, range) => splitRange(range, isStream ? 100 : 7),
      *process(sorted, { restriction, claim }) {
        for (const [offset, [key, value, time]] of [...sorted.entries()].slice(restriction.start)) {
          if (!claim(offset)) return;
          yield timestamped([key, value], time);
        }
      },
    }),
  );
}

/** Gathers each key's values in one kind of state, and gives their digest from a timer at the end of the window. */
function gatherInState(input: Pairs, { state: kind, largeKeys }: Operation & { kind: "stateful" }): Pairs {
  return input.parDo({
    largeKeys,
    state: {
      bag: state.bag<number>(),
      set: state.set<number>(),
      map: state.map<number, number>(),
      value: state.value<number[]>(),
    },
    timers: { flush: timer.eventTime() },
    async process([, value], { state, timers, window }) {
      if (kind === "bag" || kind === "set") state[kind].add(value);
      if (kind === "map") state.map.set(value, ((await state.map.get(value)) ?? 0) + 1);
      if (kind === "value") state.value.set([...(state.value.get() ?? []), value]);
      timers.flush.set(maxTimestamp(window));
    },
    onTimer: {
      async *flush({ key, state }) {
        const tallied = (await state.map.entries()).flatMap(([value, times]) => Array<number>(times).fill(value));
        yield [
          key,
          digest([
            ...(await state.bag.toArray()),
            ...(await state.set.toArray()),
            ...tallied,
            ...(state.value.get() ?? []),
          ]),
        ];
      },
    },
  });
}

function apply(operation: Operation, input: Pairs, other: Pairs): Pairs {
  switch (operation.kind) {
    case "map": {
      const next = ([key, value]: [number, number]): [number, number] => [
        (key + value) % operation.keys,
        (value * 7 + 1) % MODULUS,
      ];
      return operation.async ? input.map((pair) => nextTurn(next(pair)), { concurrency: 3 }) : input.map(next);
    }
    case "filter":
      return input.filter(([, value]) => value % 3 !== 0);
    case "flatMap":
      return input.flatMap(function* ([key, value]) {
        for (let copy = 0; copy < value % 3; copy++) yield [key, value + copy];
      });
    case "reshuffle":
      return input.reshuffle();
    case "window":
      return input.window(windowFnOf(operation.windows), { timestampCombiner: operation.timestampCombiner });
    case "groupByKey":
      return input.groupByKey().mapValues(digest);
    case "combine":
      return input.combinePerKey({ sum, count, max }[operation.fn]());
    case "distinct":
      return input.distinct();
    case "flatten":
      return input.flatten(other);
    case "coGroupByKey":
      return coGroupByKey({ input, other }).mapValues((both) =>
        digest([...both.input, ...both.other.map((value) => value + 500)]),
      );
    case "sideInput":
      if (operation.view === "multimap") {
        return input.map(
          async ([key, value], { sideInputs }) => [key, digest([value, ...(await sideInputs.side.get(key))])],
          {
            sideInputs: { side: asMultimap(other) },
          },
        );
      }
      return input.mapValues(
        async (value, { sideInputs }) => digest([value, ...(await sideInputs.side.toArray()).map(([, it]) => it)]),
        {
          sideInputs: { side: asIterable(other) },
        },
      );
    case "stateful":
      return gatherInState(input, operation);
  }
}

/** Adds a recipe's steps to a pipeline, and returns the output of each. */
export function buildRecipe(root: Root, recipe: Recipe): Pairs[] {
  const outputs: Pairs[] = [];
  for (const [index, step] of recipe.entries()) {
    const add = (): Pairs =>
      step.kind === "source"
        ? read(root, step)
        : apply(step, outputs[step.input] as Pairs, outputs["other" in step ? step.other : step.input] as Pairs);
    outputs.push(root.apply(add, { name: `${index}-${step.kind}` }));
  }
  return outputs;
}
