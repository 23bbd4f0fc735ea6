import fc from "fast-check";
import { PROFILES } from "../../runner-bridge/profiles.js";
import type { RunOptions } from "../../runner-bridge/run-options.js";
import { messageOf } from "../../sdk/errors.js";
import { TARGETS, type TargetName, withJobServer } from "../targets.js";
import { differences, isRefused } from "./compare.js";
import { randomRecipes } from "./random-recipes.js";
import type { Recipe } from "./recipe.js";
import { shrink } from "./shrink.js";

/** How much to compare. */
export interface ComparisonPlan {
  readonly seed: number;
  readonly count: number;
  /** A job on a real runner takes seconds, so many pipelines share one. */
  readonly recipesPerJob: number;
  /** The most jobs that go into shrinking the first difference. */
  readonly shrinkJobs: number;
  readonly report: (line: string) => void;
}

/** Compares a real runner with the model on the random pipelines that it does not refuse. */
export async function compareReal(target: TargetName, plan: ComparisonPlan): Promise<{ ran: number; failed: number }> {
  const { seed, count, recipesPerJob, shrinkJobs, report } = plan;
  const sampled = fc.sample(randomRecipes(PROFILES[target].unbounded), { seed, numRuns: count });
  const recipes = await accepted(sampled, TARGETS[target].run);
  return withJobServer(TARGETS[target], async ({ run }) => {
    const suspects: Recipe[] = [];
    for (let start = 0; start < recipes.length; start += recipesPerJob) {
      const batch = recipes.slice(start, start + recipesPerJob);
      const ofBatch = await differences(batch, run).catch((error: unknown) =>
        batch.map(() => `The job from pipeline ${start} on failed: ${messageOf(error)}`),
      );
      for (const difference of new Set(ofBatch)) if (difference) report(difference);
      suspects.push(...batch.filter((_, index) => ofBatch[index]));
    }
    if (suspects.length > 0 && shrinkJobs > 0) {
      const compare = (candidates: readonly Recipe[]): Promise<(string | undefined)[]> =>
        compareAccepted(candidates, run);
      const smallest = await shrink(suspects, { compare, recipesPerJob, mostJobs: shrinkJobs });
      report(
        smallest ? `Shrunk to: ${smallest.difference}` : `No single pipeline differed in ${shrinkJobs} more jobs.`,
      );
    }
    return { ran: recipes.length, failed: suspects.length };
  });
}

async function accepted(recipes: readonly Recipe[], run: RunOptions): Promise<Recipe[]> {
  const refusals = await Promise.all(recipes.map((recipe) => isRefused(recipe, run)));
  return recipes.filter((_, index) => !refusals[index]);
}

/** Like `differences`, where a recipe may be refused: taking a step out can bring two together that a runner refuses. */
async function compareAccepted(recipes: readonly Recipe[], run: RunOptions): Promise<(string | undefined)[]> {
  const runnable = await accepted(recipes, run);
  const found = runnable.length > 0 ? await differences(runnable, run) : [];
  return recipes.map((recipe) => found[runnable.indexOf(recipe)]);
}
