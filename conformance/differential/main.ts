// `npm run differential -- --runner NAME [--count N] [--seed N] [--batch N]`
import { parseArgs } from "node:util";
import fc from "fast-check";
import { PROFILES } from "../../runner-bridge/profiles.js";
import { messageOf } from "../../sdk/errors.js";
import { OFFLINE_ENVIRONMENT } from "../peers/offline.js";
import { TARGETS, type TargetName, targetsCalled, withJobServer } from "../targets.js";
import { compareEmbedded, differences, isRefused } from "./compare.js";
import { randomRecipes } from "./random-recipes.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: {
    runner: { type: "string", default: "embedded" },
    count: { type: "string", default: "200" },
    seed: { type: "string", default: "1" },
    batch: { type: "string", default: "20" },
  },
});
const [count, seed, perJob] = [Number(values.count), Number(values.seed), Number(values.batch)];

/** A job on a real runner takes seconds, so many pipelines share one, and a difference is shown without shrinking. */
async function compareReal(target: TargetName): Promise<(string | undefined)[]> {
  const sampled = fc.sample(randomRecipes(PROFILES[target].unbounded), { seed, numRuns: count });
  const refusals = await Promise.all(sampled.map((recipe) => isRefused(recipe, TARGETS[target].run)));
  const recipes = sampled.filter((_, index) => !refusals[index]);
  return withJobServer(TARGETS[target], async ({ run }) => {
    const outcomes: (string | undefined)[] = [];
    for (let start = 0; start < recipes.length; start += perJob) {
      const batch = recipes.slice(start, start + perJob);
      const failure = (error: unknown): string[] =>
        batch.map(() => `The job from pipeline ${start} on failed: ${messageOf(error)}`);
      const ofBatch = await differences(batch, run).catch(failure);
      for (const difference of new Set(ofBatch)) if (difference) console.log(`${target}: ${difference}`);
      outcomes.push(...ofBatch);
    }
    return outcomes;
  });
}

const tally = { passed: 0, failed: 0, refused: 0 };
for (const target of values.runner.split(",").flatMap(targetsCalled)) {
  const startedAt = Date.now();
  if (target === "embedded") await compareEmbedded(seed, count);
  const outcomes = target === "embedded" ? undefined : await compareReal(target);
  const [ran, failed] = [outcomes?.length ?? count, outcomes?.filter(Boolean).length ?? 0];
  console.log(`${target} took ${Math.round((Date.now() - startedAt) / 1000)} s (${failed} of ${ran} differ)`);
  tally.passed += ran - failed;
  tally.refused += count - ran;
  tally.failed += failed;
}
console.log(`${tally.passed} passed, ${tally.failed} failed, ${tally.refused} skipped`);
process.exit(tally.failed > 0 || tally.passed === 0 ? 1 : 0);
