import { messageOf } from "../../sdk/errors.js";
import { legalise, type Operation, type Recipe, type Source } from "./recipe.js";

/** A recipe on which a runner and the model disagree. */
export interface Counterexample {
  readonly recipe: Recipe;
  readonly difference: string;
}

/** What shrinking needs of a runner. */
export interface ShrinkOptions {
  /** Runs recipes in one job, and tells how each differs from the model. Throws if the job fails. */
  readonly compare: (recipes: readonly Recipe[]) => Promise<readonly (string | undefined)[]>;
  readonly recipesPerJob: number;
  readonly mostJobs: number;
}

/**
 * The smallest counterexample that can be had from `suspects` in a few jobs, or undefined if none of them differs again.
 * fast-check's shrinker tries one candidate at a time, and a job on a real runner takes seconds, so here many share one.
 */
export async function shrink(suspects: readonly Recipe[], options: ShrinkOptions): Promise<Counterexample | undefined> {
  let jobsLeft = options.mostJobs;

  async function firstInJob(recipes: readonly Recipe[]): Promise<Counterexample | undefined> {
    const [first] = recipes;
    if (!first || jobsLeft-- <= 0) return undefined;
    try {
      const differences = await options.compare(recipes);
      const index = differences.findIndex(Boolean);
      const [recipe, difference] = [recipes[index], differences[index]];
      return recipe && difference ? { recipe, difference } : undefined;
    } catch (error) {
      if (recipes.length === 1) return { recipe: first, difference: `${JSON.stringify(first)}\n${messageOf(error)}` };
      const half = Math.ceil(recipes.length / 2);
      return (await firstInJob(recipes.slice(0, half))) ?? firstInJob(recipes.slice(half));
    }
  }

  async function firstOf(recipes: readonly Recipe[]): Promise<Counterexample | undefined> {
    if (recipes.length === 0) return undefined;
    return (await firstInJob(recipes.slice(0, options.recipesPerJob))) ?? firstOf(recipes.slice(options.recipesPerJob));
  }

  let smallest: Counterexample | undefined;
  for (let found = await firstOf(suspects); found; found = await firstOf(smallerThan(found.recipe))) smallest = found;
  return smallest;
}

/** Valid recipes with fewer steps, or else with fewer elements, the smallest first. */
export function smallerThan(recipe: Recipe): Recipe[] {
  const steps = [...recipe.keys()];
  const fewerSteps = [
    ...steps.map((index) => keeping(recipe, ancestorsOf(recipe, index))),
    ...steps.map((index) => keeping(recipe, steps.toSpliced(index, 1))),
  ].filter(({ length }) => length > 0 && length < recipe.length);
  const lessData = recipe.flatMap((step, index) =>
    step.kind === "source" ? partsOf(step.data).map((data) => recipe.with(index, { ...step, data })) : [],
  );
  const distinct = new Map([...fewerSteps, ...lessData].map((it) => [JSON.stringify(it), it]));
  return [...distinct.values()].sort((a, b) => a.length - b.length || elementsIn(a) - elementsIn(b));
}

function elementsIn(recipe: Recipe): number {
  return recipe.reduce((total, step) => total + (step.kind === "source" ? step.data.length : 0), 0);
}

/** `items` less all of them, less a half, less a quarter, and so on down to less one. */
function partsOf<T>(items: readonly T[]): T[][] {
  const parts: T[][] = [];
  for (let size = items.length; size > 0; size = Math.floor(size / 2)) {
    for (let start = 0; start < items.length; start += size) parts.push(items.toSpliced(start, size));
  }
  return parts;
}

/** A step, and all that it reads. */
function ancestorsOf(recipe: Recipe, index: number): number[] {
  const step = recipe[index];
  if (!step || step.kind === "source") return [index];
  return [index, ...ancestorsOf(recipe, step.input), ...("other" in step ? ancestorsOf(recipe, step.other) : [])];
}

/** The steps at `indexes` alone. One that read a step that is gone reads what that step read. */
function keeping(recipe: Recipe, indexes: readonly number[]): Recipe {
  const kept = [...recipe.entries()].filter(([index]) => indexes.includes(index));
  const placeOf = (index: number): number => {
    const step = recipe[index];
    const place = kept.findIndex(([own]) => own === index);
    return place >= 0 || !step || step.kind === "source" ? Math.max(place, 0) : placeOf(step.input);
  };
  const [first, ...rest] = kept.map(([, step], place): Source | Operation => {
    if (step.kind === "source") return step;
    const distanceTo = (index: number): number => place - 1 - placeOf(index);
    return { ...step, input: distanceTo(step.input), ...("other" in step && { other: distanceTo(step.other) }) };
  });
  return first?.kind === "source" ? legalise(first, rest) : [];
}
