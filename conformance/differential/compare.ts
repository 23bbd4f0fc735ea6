import fc from "fast-check";
import type { RunOptions } from "../../runner-bridge/run-options.js";
import { collectWindowed } from "../../runner-bridge/testing/index.js";
import { messageOf } from "../../sdk/errors.js";
import { assertSameElements } from "../verdict.js";
import { buildRecipe } from "./build-recipe.js";
import { evaluate } from "./model.js";
import { randomRecipes } from "./random-recipes.js";
import { leavesOf, type Recipe } from "./recipe.js";

const JOB_TIMEOUT_MILLIS = 180_000;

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
