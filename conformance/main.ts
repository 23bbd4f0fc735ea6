// `npm run conformance -- --runner NAME [--filter REGEX] [--timeout SECONDS] [--narrow] [--verbose]`
import { parseArgs } from "node:util";
import { OFFLINE_ENVIRONMENT } from "./peers/offline.js";
import { type CaseResult, runSuite } from "./suite.js";
import { TARGETS, targetsCalled, withJobServer } from "./targets.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: {
    runner: { type: "string", default: "embedded" },
    filter: { type: "string" },
    timeout: { type: "string", default: "180" },
    narrow: { type: "boolean" },
    verbose: { type: "boolean" },
  },
});
const targets = values.runner.split(",").flatMap(targetsCalled);
if (targets.length === 0) {
  console.error(`--runner is all, flink, or any of ${Object.keys(TARGETS).join(", ")}, with commas between them.`);
  process.exit(2);
}

const results: CaseResult[] = [];
for (const target of targets) {
  const startedAt = Date.now();
  const onResult = ({ name, status, detail = "" }: CaseResult): void => {
    if (status === "failed" || values.verbose) console.log(`${target} ${status}: ${name}`);
    if (status === "failed") console.log(detail.replace(/^/gm, "    "));
  };
  const filter = values.filter === undefined ? undefined : new RegExp(values.filter, "i");
  const options = {
    ...TARGETS[target],
    filter,
    onResult,
    narrowFailures: values.narrow,
    jobTimeoutMillis: Number(values.timeout) * 1000,
  };
  const ofTarget = await withJobServer(options, runSuite);
  const counts = ["passed", "rewritten", "refused", "failed"].map(
    (status) => `${ofTarget.filter((result) => result.status === status).length} ${status}`,
  );
  console.log(`${target} took ${Math.round((Date.now() - startedAt) / 1000)} s (${counts.join("; ")})`);
  results.push(...ofTarget);
}
const failed = results.filter(({ status }) => status === "failed").length;
const refused = results.filter(({ status }) => status === "refused").length;
console.log(`${results.length - failed - refused} passed, ${failed} failed, ${refused} skipped`);
process.exit(failed > 0 || results.length === 0 ? 1 : 0);
