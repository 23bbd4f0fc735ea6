// `npm run differential -- --runner NAME [--count N] [--seed N] [--batch N] [--shrink-jobs N]`
import { parseArgs } from "node:util";
import { OFFLINE_ENVIRONMENT } from "../peers/offline.js";
import { targetsOrExit } from "../targets.js";
import { compareEmbedded } from "./compare.js";
import { compareReal } from "./compare-real.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: {
    runner: { type: "string", default: "embedded" },
    count: { type: "string", default: "200" },
    seed: { type: "string", default: "1" },
    batch: { type: "string", default: "20" },
    "shrink-jobs": { type: "string", default: "15" },
  },
});
const { runner, ...numbers } = values;
if (!Object.values(numbers).every((value) => /^\d+$/.test(value)) || Number(values.batch) === 0) {
  console.error("--count, --seed, --batch and --shrink-jobs are whole numbers, and --batch is at least 1.");
  process.exit(2);
}
const plan = {
  count: Number(values.count),
  seed: Number(values.seed),
  recipesPerJob: Number(values.batch),
  shrinkJobs: Number(values["shrink-jobs"]),
};

const tally = { passed: 0, failed: 0, refused: 0 };
for (const target of targetsOrExit(runner)) {
  const startedAt = Date.now();
  const report = (line: string): void => console.log(`${target}: ${line}`);
  const { ran, failed } =
    target === "embedded"
      ? await compareEmbedded(plan.seed, plan.count).then(() => ({ ran: plan.count, failed: 0 }))
      : await compareReal(target, { ...plan, report });
  console.log(`${target} took ${Math.round((Date.now() - startedAt) / 1000)} s (${failed} of ${ran} differ)`);
  tally.passed += ran - failed;
  tally.refused += plan.count - ran;
  tally.failed += failed;
}
console.log(`${tally.passed} passed, ${tally.failed} failed, ${tally.refused} skipped`);
process.exit(tally.failed > 0 || tally.passed === 0 ? 1 : 0);
