/** An element of a random pipeline at its source. */
export type Datum = readonly [key: number, value: number, timestamp: number];

/** Windows, as data. */
export type Windows =
  | { readonly kind: "global" }
  | { readonly kind: "fixed"; readonly size: number; readonly offset: number }
  | { readonly kind: "sliding"; readonly size: number; readonly period: number }
  | { readonly kind: "sessions"; readonly gap: number };

/** Windows, and the time that a grouping in them gives its result. */
export interface WindowChoice {
  readonly windows: Windows;
  readonly timestampCombiner: "endOfWindow" | "earliest" | "latest";
}

/** A source of `[key, value]` pairs. A `stream` is unbounded, and gives its data in order of time before it ends. */
export interface Source {
  readonly kind: "source";
  readonly via: "create" | "splittable" | "stream";
  readonly data: readonly Datum[];
}

/** A step from pairs to pairs. `input` and `other` count earlier steps. */
export type Operation = { readonly input: number } & (
  | { readonly kind: "map"; readonly async: boolean; readonly keys: number }
  | { readonly kind: "filter" | "flatMap" | "reshuffle" | "groupByKey" | "distinct" }
  | { readonly kind: "combine"; readonly fn: "sum" | "count" | "max" }
  | ({ readonly kind: "window" } & WindowChoice)
  | { readonly kind: "flatten" | "coGroupByKey"; readonly other: number }
  | { readonly kind: "sideInput"; readonly other: number; readonly view: "iterable" | "multimap" }
  | { readonly kind: "stateful"; readonly state: "bag" | "set" | "map" | "value"; readonly largeKeys: boolean }
);

/** A pipeline as data: steps that each read earlier ones. */
export type Recipe = readonly (Source | Operation)[];

/** What the rules of the model need to know about a step's output. */
interface Shape extends WindowChoice {
  readonly bounded: boolean;
  readonly merged: boolean;
  /** False once elements may be at the end of the global window, where no other window can hold them. */
  readonly timed: boolean;
}

const GLOBAL: WindowChoice = { windows: { kind: "global" }, timestampCombiner: "endOfWindow" };

const canGroup = ({ bounded, windows }: Shape): boolean => bounded || windows.kind !== "global";
const windowingOf = ({ windows, timestampCombiner, merged }: Shape): string =>
  JSON.stringify([windows, timestampCombiner, merged]);

function grouped(shape: Shape): Shape | undefined {
  if (!canGroup(shape)) return undefined;
  const timed = shape.timed && (shape.windows.kind !== "global" || shape.timestampCombiner !== "endOfWindow");
  return { ...shape, timed, merged: shape.windows.kind === "sessions" };
}

function union(a: Shape, b: Shape): Shape | undefined {
  if (windowingOf(a) !== windowingOf(b)) return undefined;
  return { ...a, bounded: a.bounded && b.bounded, timed: a.timed && b.timed };
}

/** The shape of an operation's output; undefined if the model forbids it on these inputs. */
function shapeAfter(operation: Operation, input: Shape, other: Shape): Shape | undefined {
  switch (operation.kind) {
    case "groupByKey":
    case "combine":
    case "distinct":
      return grouped(input);
    case "window": {
      const { windows, timestampCombiner } = operation;
      return input.timed || windows.kind === "global"
        ? { ...input, windows, timestampCombiner, merged: false }
        : undefined;
    }
    case "flatten":
      return union(input, other);
    case "coGroupByKey": {
      const both = union(input, other);
      return both && grouped(both);
    }
    case "sideInput": {
      const matches =
        other.windows.kind === "global" || (other.windows.kind === "fixed" && input.windows.kind !== "global");
      // Only a bounded side input is certain to be whole when it is read.
      return matches && other.bounded ? input : undefined;
    }
    case "stateful":
      if (input.windows.kind === "sessions" && !input.merged) return undefined;
      return { ...input, timed: input.timed && input.windows.kind !== "global" };
    default:
      return input;
  }
}

/**
 * Makes a valid recipe of arbitrary steps, so that a shrinker may drop or change any of them. An operation counts its
 * inputs back from the latest step, and is left out if the model forbids it there.
 */
export function legalise(first: Source, steps: Recipe): Recipe {
  const recipe: (Source | Operation)[] = [];
  const shapes: Shape[] = [];
  for (const step of [first, ...steps]) {
    if (step.kind === "source") {
      recipe.push(step);
      shapes.push({ ...GLOBAL, bounded: step.via !== "stream", merged: false, timed: true });
      continue;
    }
    const back = (distance: number): number => shapes.length - 1 - (distance % shapes.length);
    const [input, other] = [back(step.input), back("other" in step ? step.other : 0)];
    const shape = shapeAfter(step, shapes[input] as Shape, shapes[other] as Shape);
    if (!shape) continue;
    recipe.push("other" in step ? { ...step, input, other } : { ...step, input });
    shapes.push(shape);
  }
  return recipe;
}

/** The steps that no other reads. Only their outputs are compared, which leaves a runner free to fuse the rest. */
export function leavesOf(recipe: Recipe): number[] {
  const read = recipe.flatMap((step) => ["input" in step && step.input, "other" in step && step.other]);
  return [...recipe.keys()].filter((index) => !read.includes(index));
}

/** Keeps values small. */
export const MODULUS = 1_009;

/** A number that depends on all of `values`, repeats included, and not on their order. */
export function digest(values: Iterable<number>): number {
  return [...values].reduce((total, value) => (total + value * value + 1) % MODULUS, 0);
}
