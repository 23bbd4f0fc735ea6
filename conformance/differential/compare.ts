import fc from "fast-check";
import { planPipeline } from "../../runner-bridge/plan.js";
import { EMBEDDED } from "../../runner-bridge/profiles.js";
import type { RunOptions } from "../../runner-bridge/run-options.js";
import { collectWindowed } from "../../runner-bridge/testing/index.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { assertSameElements } from "../verdict.js";
import { buildRecipe } from "./build-recipe.js";
import { evaluate } from "./model.js";
import { randomRecipes } from "./random-recipes.js";
import { leavesOf, type Recipe } from "./recipe.js";

const JOB_TIMEOUT_MILLIS = 180_000;

/** Whether the runner refuses a recipe by step name, which is as right as giving the model's answer. */
export async function isRefused(recipe: Recipe, { runner = EMBEDDED, streaming }: RunOptions): Promise<boolean> {
  const { pipeline } = await constructPipeline({ build: (root) => buildRecipe(root, recipe) }, { options: {} });
  try {
    planPipeline(pipeline, runner, streaming);
    return false;
  } catch (error) {
    if (error instanceof BeamlineError && error.code === "unsupported") return true;
    throw error;
  }
}

/** Runs recipes side by side in one job. Returns how each differs from the model, or undefined where it does not. */
export async function differences(recipes: readonly Recipe[], options: RunOptions): Promise<(string | undefined)[]> {
  const actual = await collectWindowed(
    (root) => {
      const leaves = recipes.flatMap((recipe, index) => {
        const outputs = root.apply(() => buildRecipe(root, recipe), { name: `Recipe${index}` });
        return [...outputs.entries()]
          .filter(([step]) => leavesOf(recipe).includes(step))
          .map(([step, output]) => [`${index}-${step}`, output] as const);
      });
      return Object.fromEntries(leaves);
    },
    { signal: AbortSignal.timeout(JOB_TIMEOUT_MILLIS), ...options },
  );
  return recipes.map((recipe, index) => {
    const expected = evaluate(recipe);
    for (const step of leavesOf(recipe)) {
      const rows = actual[`${index}-${step}`]?.map(({ value: [key, value], timestamp, window }) => ({
        key,
        value,
        timestamp,
        ...window,
      }));
      try {
        assertSameElements(rows ?? [], expected[step] ?? []);
      } catch (error) {
        return `Step ${step} of ${JSON.stringify(recipe)}\n${messageOf(error)}`;
      }
    }
    return undefined;
  });
}

/**
 * Compares the embedded runner with the model on `count` random pipelines, each with random bundle boundaries, splits,
 * checkpoints and retries. A difference is shrunk to a small pipeline, and thrown.
 */
export async function compareEmbedded(seed: number, count: number): Promise<void> {
  const agrees = fc.asyncProperty(randomRecipes(true), fc.noShrink(fc.nat()), async (recipe, chaos) => {
    const [difference] = await differences([recipe], { chaos });
    if (difference) throw new Error(difference);
  });
  await fc.assert(agrees, { seed, numRuns: count, includeErrorInReport: true });
}
