// `npm run conformance -- --runner NAME [--filter REGEX] [--timeout SECONDS] [--narrow] [--gaps] [--update] [--verbose]`
import { readFileSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import type { RunOptions } from "../runner-bridge/run-options.js";
import { withColumn } from "./feature-table.js";
import { probeGaps } from "./gaps/probe.js";
import { OFFLINE_ENVIRONMENT } from "./peers/offline.js";
import { type CaseResult, runSuite } from "./suite.js";
import { TARGETS, type TargetName, targetsOrExit, withJobServer } from "./targets.js";

Object.assign(process.env, OFFLINE_ENVIRONMENT);

const { values } = parseArgs({
  options: {
    runner: { type: "string", default: "embedded" },
    filter: { type: "string" },
    timeout: { type: "string", default: "180" },
    narrow: { type: "boolean" },
    gaps: { type: "boolean" },
    update: { type: "boolean" },
    verbose: { type: "boolean" },
  },
});
const targets = targetsOrExit(values.runner);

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

/** Whether every gap that can be probed is still as the target's profile says. */
async function agreesWithProfile(target: TargetName, run: RunOptions): Promise<boolean> {
  const startedAt = Date.now();
  const findings = await probeGaps(target, run);
  for (const { gap, status, detail } of findings) {
    if (status !== "open" || values.verbose) console.log(`${target}: the gap "${gap}" is ${status}. ${detail}`);
  }
  const open = findings.filter(({ status }) => status === "open").length;
  if (findings.length > 0) {
    console.log(`${target} probed in ${secondsSince(startedAt)} s (${open} of ${findings.length} gaps still open)`);
  }
  return open === findings.length;
}

const secondsSince = (time: number): number => Math.round((Date.now() - time) / 1000);

let isUpToDate = true;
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
  const ofTarget = await withJobServer(options, async (served) => {
    const ofCases = values.gaps ? [] : await runSuite(served);
    if (!filter && !(await agreesWithProfile(target, served.run))) isUpToDate = false;
    return ofCases;
  });
  if (values.gaps) continue;
  const counts = ["passed", "rewritten", "refused", "failed"].map(
    (status) => `${ofTarget.filter((result) => result.status === status).length} ${status}`,
  );
  console.log(`${target} took ${secondsSince(startedAt)} s (${counts.join("; ")})`);
  results.push(...ofTarget);
  if (!filter && !agreesWithDocs(target, ofTarget)) isUpToDate = false;
}
if (values.gaps) process.exit(isUpToDate ? 0 : 1);
const failed = results.filter(({ status }) => status === "failed").length;
const refused = results.filter(({ status }) => status === "refused").length;
console.log(`${results.length - failed - refused} passed, ${failed} failed, ${refused} skipped`);
process.exit(failed > 0 || !isUpToDate || results.length === 0 ? 1 : 0);
