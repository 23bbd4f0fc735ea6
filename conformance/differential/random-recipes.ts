import fc from "fast-check";
import { legalise, type Operation, type Recipe, type Source, type Windows } from "./recipe.js";

const PLAIN = { noNullPrototype: true };
const between = (min: number, max: number): fc.Arbitrary<number> => fc.integer({ min, max });

const windows: fc.Arbitrary<Windows> = fc.oneof(
  fc.constant({ kind: "global" as const }),
  fc.record({ kind: fc.constant("fixed" as const), size: between(1, 60), offset: fc.nat(9) }, PLAIN),
  fc.record({ kind: fc.constant("sliding" as const), size: between(5, 30), period: between(10, 20) }, PLAIN),
  fc.record({ kind: fc.constant("sessions" as const), gap: between(1, 25) }, PLAIN),
);

/** Mostly the latest step, so that pipelines grow deep as well as wide. */
const input = fc.constantFrom(0, 0, 0, 0, 1, 2, 3);
const other = fc.nat(4);

function step<const Kind extends Operation["kind"], Fields extends object>(
  kinds: readonly Kind[],
  fields: { [Name in keyof Fields]: fc.Arbitrary<Fields[Name]> },
): fc.Arbitrary<Operation> {
  return fc.record({ kind: fc.constantFrom(...kinds), input, ...fields }, PLAIN) as fc.Arbitrary<Operation>;
}

const operation: fc.Arbitrary<Operation> = fc.oneof(
  step(["map"], { async: fc.boolean(), keys: between(1, 4) }),
  step(["filter", "flatMap", "reshuffle"], {}),
  step(["groupByKey", "distinct"], {}),
  step(["combine"], { fn: fc.constantFrom("sum", "count", "max") }),
  {
    weight: 2,
    arbitrary: step(["window"], { windows, timestampCombiner: fc.constantFrom("endOfWindow", "earliest", "latest") }),
  },
  step(["flatten", "coGroupByKey"], { other }),
  step(["sideInput"], { other, view: fc.constantFrom("iterable", "multimap") }),
  step(["stateful"], { state: fc.constantFrom("bag", "set", "map", "value"), largeKeys: fc.boolean() }),
);

/** Random pipelines over random data. `streams` allows unbounded sources. */
export function randomRecipes(streams: boolean): fc.Arbitrary<Recipe> {
  const source: fc.Arbitrary<Source> = fc.record(
    {
      kind: fc.constant("source" as const),
      via: fc.constantFrom("create", "splittable", streams ? "stream" : "create"),
      data: fc.array(fc.tuple(fc.nat(3), fc.nat(9), between(-40, 100)), { maxLength: 20, size: "max" }),
    },
    PLAIN,
  );
  const steps = fc.array(fc.oneof({ weight: 9, arbitrary: operation }, source), { maxLength: 10, size: "max" });
  return fc.tuple(source, steps).map(([first, rest]) => legalise(first, rest));
}
