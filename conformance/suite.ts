import { mkdirSync } from "node:fs";
import { TRANSFORM_URNS } from "../proto/urns.js";
import { ownModule } from "../runner-bridge/bundling/own-package.js";
import { planPipeline } from "../runner-bridge/plan.js";
import { EMBEDDED } from "../runner-bridge/profiles.js";
import type { RunOptions } from "../runner-bridge/run-options.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { gather } from "../runner-bridge/testing/gather.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import { constructPipeline } from "../sdk/graph/construct.js";
import type { Case } from "./case.js";
import { CASES } from "./cases/index.js";
import suitePipeline, { caseDirectory } from "./suite-pipeline.js";
import { metricsWithin, problemWith } from "./verdict.js";

/** How one case went on one runner. */
export interface CaseResult {
  readonly name: string;
  readonly feature: string;
  /** `rewritten` has passed too, after a rewrite filled a gap in the runner. */
  readonly status: "passed" | "rewritten" | "refused" | "failed";
  /** The reason for a rewrite, a refusal or a failure. */
  readonly detail?: string;
}

/** Which cases to run, and where. */
export interface SuiteOptions {
  readonly run: RunOptions;
  /** Keeps the cases whose area or name matches. */
  readonly filter?: RegExp;
  /** When a job fails without naming a case, runs its cases in halves until the one at fault is found. */
  readonly narrowFailures?: boolean;
  /** The most that one job may take. */
  readonly jobTimeoutMillis?: number;
  readonly onResult?: (result: CaseResult) => void;
}

/** A case that the runner has not refused. */
interface Planned {
  readonly case: Case;
  readonly feature: string;
  readonly rewrites: readonly string[];
  /** Cases share a job only if this is the same. */
  readonly batch: string;
}

/** Flink's local cluster runs out of network buffers, and plans slowly, when a job has many more. */
const CASES_PER_JOB = 25;

/** Runs the conformance cases on one runner. */
export async function runSuite(options: SuiteOptions): Promise<CaseResult[]> {
  const results: CaseResult[] = [];
  const record = (result: CaseResult): void => {
    results.push(result);
    options.onResult?.(result);
  };
  const batches = new Map<string, Planned[]>();
  for (const [area, cases] of Object.entries(CASES)) {
    for (const it of cases.filter(({ name }) => options.filter?.test(`${area}: ${name}`) ?? true)) {
      const feature = it.feature ?? area;
      try {
        const planned = await plan(it, feature, options.run);
        batches.set(planned.batch, [...(batches.get(planned.batch) ?? []), planned]);
      } catch (error) {
        const isRefusal = error instanceof BeamlineError && error.code === "unsupported" && error.step !== undefined;
        record({ name: it.name, feature, status: isRefusal ? "refused" : "failed", detail: messageOf(error) });
      }
    }
  }
  for (const batch of batches.values()) {
    for (let start = 0; start < batch.length; start += CASES_PER_JOB) {
      await runTogether(batch.slice(start, start + CASES_PER_JOB), options, record);
    }
  }
  return results;
}

async function withDirectories<T>(names: readonly string[], action: (directory: string) => Promise<T>): Promise<T> {
  const folder = temporaryDirectory();
  try {
    for (const name of names) mkdirSync(caseDirectory(folder.path, name), { recursive: true });
    return await action(folder.path);
  } finally {
    folder.dispose();
  }
}

async function plan(it: Case, feature: string, { runner = EMBEDDED, streaming }: RunOptions): Promise<Planned> {
  const { pipeline } = await withDirectories([it.name], (directory) =>
    constructPipeline(suitePipeline, { options: { cases: [it.name], directory } }),
  );
  const { profile, notes } = planPipeline(pipeline, runner, streaming);
  if (!streaming && profile !== planPipeline({}, runner).profile) {
    // The job would switch to the runner's streaming mode, which has a run of its own.
    const message = `Step "${it.name}" uses an unbounded collection, which needs ${profile.label}.`;
    throw new BeamlineError("unsupported", message, { step: it.name });
  }
  const { transforms = {}, pcollections = {} } = pipeline.components ?? {};
  const usesTestStream = Object.values(transforms).some(({ spec }) => spec?.urn === TRANSFORM_URNS.testStream);
  const isBounded = Object.values(pcollections).every((collection) => collection.isBounded === "BOUNDED");
  return {
    case: it,
    feature,
    rewrites: [...new Set(notes.filter(({ isSpeedUp }) => !isSpeedUp).map(({ reason }) => reason))],
    batch: usesTestStream || "fails" in it ? it.name : `bounded: ${isBounded}`,
  };
}

/** Runs cases in one job. If one of them fails the job, the others run again without it. */
async function runTogether(
  batch: readonly Planned[],
  options: SuiteOptions,
  record: (result: CaseResult) => void,
): Promise<void> {
  const report = (planned: Planned, problem: string | undefined): void => {
    const { feature, rewrites } = planned;
    const passed = rewrites.length > 0 ? "rewritten" : "passed";
    const detail = problem ?? (rewrites.join(" ") || undefined);
    record({ name: planned.case.name, feature, status: problem === undefined ? passed : "failed", detail });
  };
  let problems: (string | undefined)[];
  try {
    problems = await runJob(batch, options);
  } catch (error) {
    const message = messageOf(error);
    const culprit = batch.length === 1 ? batch[0] : batch.find((it) => message.includes(`"${it.case.name}/`));
    if (culprit) {
      report(culprit, "fails" in culprit.case && culprit.case.fails.test(message) ? undefined : message);
    }
    if (!culprit && !options.narrowFailures) {
      for (const planned of batch) report(planned, `It shared a job that failed: ${message}`);
      return;
    }
    const half = Math.ceil(batch.length / 2);
    const parts = culprit ? [batch.filter((it) => it !== culprit)] : [batch.slice(0, half), batch.slice(half)];
    for (const part of parts.filter(({ length }) => length > 0)) await runTogether(part, options, record);
    return;
  }
  for (const [index, planned] of batch.entries()) report(planned, problems[index]);
}

/** What is wrong with each case's result, if anything. Throws if the job fails. */
function runJob(batch: readonly Planned[], options: SuiteOptions): Promise<(string | undefined)[]> {
  const { run, jobTimeoutMillis = 180_000 } = options;
  const cases = batch.map((it) => it.case.name);
  return withDirectories(cases, async (directory) => {
    const signal = AbortSignal.timeout(jobTimeoutMillis);
    const { gathered, job } = await gather(ownModule("conformance/suite-pipeline"), {
      ...run,
      options: { cases, directory },
      signal,
    }).catch((error: unknown) => {
      throw signal.aborted ? new Error(`The job did not end within ${jobTimeoutMillis / 1000} s.`) : error;
    });
    const metrics = await job.metrics();
    return Promise.all(
      batch.map(({ case: it }) =>
        problemWith(it, gathered.get(it.name) ?? [], {
          directory: caseDirectory(directory, it.name),
          metrics: metricsWithin(metrics, it.name),
        }),
      ),
    );
  });
}
