// `npm run conformance -- --runner NAME [--filter REGEX] [--timeout SECONDS] [--narrow] [--update] [--verbose]`
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { withColumn } from "./feature-table.js";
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
    update: { type: "boolean" },
    verbose: { type: "boolean" },
  },
});
const targets = values.runner.split(",").flatMap(targetsCalled);
if (targets.length === 0) {
  console.error(`--runner is all, flink, or any of ${Object.keys(TARGETS).join(", ")}, with commas between them.`);
  process.exit(2);
}

const FEATURES_PAGE = new URL("../docs/features.md", import.meta.url);

/** Whether the docs say what a whole run of `target` has shown. With `--update`, they are made to. */
function agreesWithDocs(target: string, ofTarget: readonly CaseResult[]): boolean {
  const page = readFileSync(FEATURES_PAGE, "utf8");
  const current = withColumn(page, target, ofTarget);
  if (values.update) writeFileSync(FEATURES_PAGE, current);
  if (values.update || current === page) return true;
  const changed = current.split("\n").filter((line) => !page.includes(line));
  console.log([`docs/features.md is out of date for ${target}: run again with --update.`, ...changed].join("\n"));
  return false;
}

let areDocsCurrent = true;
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
  if (!filter && !agreesWithDocs(target, ofTarget)) areDocsCurrent = false;
}
const failed = results.filter(({ status }) => status === "failed").length;
const refused = results.filter(({ status }) => status === "refused").length;
console.log(`${results.length - failed - refused} passed, ${failed} failed, ${refused} skipped`);
process.exit(failed > 0 || !areDocsCurrent || results.length === 0 ? 1 : 0);
