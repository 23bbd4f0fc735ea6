import fc from "fast-check";
import { expect, it } from "vitest";
import { isRefused } from "./compare.js";
import { evaluate } from "./model.js";
import { randomRecipes } from "./random-recipes.js";
import { shrink, smallerThan } from "./shrink.js";

const recipes = fc.sample(randomRecipes(true), { seed: 3, numRuns: 100 }).filter(({ length }) => length > 5);

/** Whether a runner that mishandles `distinct` would show it. */
const meetsFault = (recipe) => evaluate(recipe).some((rows, step) => recipe[step].kind === "distinct" && rows.length);

const differs = (batch) => batch.map((recipe) => (meetsFault(recipe) ? "wrong" : undefined));
function crashes(batch) {
  if (batch.some(meetsFault)) throw new Error("crashed");
  return batch.map(() => undefined);
}

async function shrinkOn(runner, mostJobs) {
  let jobs = 0;
  async function compare(batch) {
    jobs++;
    return runner(batch);
  }
  const found = await shrink(recipes, { compare, recipesPerJob: 20, mostJobs });
  return { ...found, jobs };
}

it.each([
  ["a wrong answer", differs, 15, "wrong"],
  ["a job that fails", crashes, 60, "crashed"],
])("shrinks %s to the step at fault and one element", async (_, runner, mostJobs, difference) => {
  expect(await shrinkOn(runner, mostJobs)).toMatchObject({
    recipe: [{ kind: "source", data: [expect.anything()] }, { kind: "distinct" }],
    difference: expect.stringContaining(difference),
  });
});

it("gives the best that it has when its jobs are used up", async () => {
  const { recipe, jobs } = await shrinkOn(differs, 2);
  expect(jobs).toBe(2);
  expect(meetsFault(recipe)).toBe(true);
  expect(recipe.length).toBeLessThan(recipes.find(meetsFault).length);
});

it("finds nothing when the difference does not come again", async () => {
  expect(await shrinkOn((batch) => batch.map(() => undefined), 15)).not.toHaveProperty("recipe");
});

it("tries only pipelines that can be built", async () => {
  for (const recipe of recipes.slice(0, 4).flatMap(smallerThan)) expect(await isRefused(recipe, {})).toBe(false);
});
