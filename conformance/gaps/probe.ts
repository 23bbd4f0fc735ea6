import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type JobServerOptions, startJobServer } from "../../runner-bridge/launchers/job-server.js";
import type { ProfileName, RunnerProfile } from "../../runner-bridge/profiles.js";
import type { RunOptions } from "../../runner-bridge/run-options.js";
import { temporaryDirectory } from "../../runner-bridge/temporary-directory.js";
import { gather } from "../../runner-bridge/testing/gather.js";
import { messageOf } from "../../sdk/errors.js";
import type { Case } from "../case.js";
import { problemWith } from "../verdict.js";
import { EVIDENCE, type Probe } from "./evidence.js";
import { type Gap, WITHOUT_GAPS } from "./gaps.js";

/** What a probe has shown. Anything but `open` needs someone to look. */
export interface Finding {
  readonly gap: Gap;
  readonly status: "open" | "closed" | "in doubt";
  readonly detail: string;
}

/** Every probe ends by itself within seconds. This is for a runner that has changed, on a machine that is busy. */
const TIMEOUT_MS = 120_000;
/** Prism answers some pipelines that it cannot run by growing without end. */
const OWN_PRISM: JobServerOptions = { memoryLimitMb: 1_024, onProgress() {} };

/** The probes of a profile, each with its gap. */
export function probesOf(profile: ProfileName): [Gap, Probe][] {
  return Object.entries(EVIDENCE[profile].gaps).filter((entry): entry is [Gap, Probe] => typeof entry[1] === "object");
}

/** The change to a profile under which a probe runs. */
export function assumptionOf(gap: Gap, { despite = [] }: Probe): Partial<RunnerProfile> {
  return Object.fromEntries([gap, ...despite].map((field) => [field, WITHOUT_GAPS[field]]));
}

/** Runs each probe of `profile` on the runner that `run` names. */
export async function probeGaps(profile: ProfileName, run: RunOptions): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const [gap, probe] of probesOf(profile)) {
    // Prism starts at once, and may not outlive a probe.
    const own = run.runner === "prism" ? await startJobServer("prism", OWN_PRISM) : undefined;
    try {
      findings.push(await probeGap(gap, probe, { ...run, jobServer: own ?? run.jobServer }));
    } finally {
      await own?.stop();
    }
  }
  return findings;
}

/** Runs one probe with its gap declared closed. */
export async function probeGap(gap: Gap, probe: Probe, run: RunOptions, timeoutMs = TIMEOUT_MS): Promise<Finding> {
  const over = new AbortController();
  const { signal } = over;
  const running = problemOf(probe.case, { ...run, assume: assumptionOf(gap, probe), signal });
  // A runner that hangs may not heed a cancellation either, so nothing waits for that.
  const problem = await Promise.race([running, sleep(timeoutMs, null, { signal })]).finally(() => over.abort());
  const name = `"${probe.case.name}"`;
  if (problem === null) return { gap, status: "in doubt", detail: `${name} did not end within ${timeoutMs} ms.` };
  if (problem === undefined) {
    return { gap, status: "closed", detail: `${name} passes unaided, so runner-bridge/profiles.ts is out of date.` };
  }
  if (probe.symptom.test(problem)) return { gap, status: "open", detail: problem };
  return { gap, status: "in doubt", detail: `${name} goes wrong, but not with ${probe.symptom}: ${problem}` };
}

async function problemOf(it: Case, run: RunOptions): Promise<string | undefined> {
  const folder = temporaryDirectory();
  const context = { directory: folder.path };
  // A stream on Spark would leave a folder of checkpoints behind.
  const runnerOptions = run.runner === "spark" ? { checkpoint_dir: join(folder.path, "checkpoints") } : undefined;
  try {
    const { gathered, job } = await gather({ build: (root) => it.build(root, context) }, { ...run, runnerOptions });
    return await problemWith(it, gathered.get(undefined) ?? [], { ...context, metrics: await job.metrics() });
  } catch (error) {
    return messageOf(error);
  } finally {
    folder.dispose();
  }
}
