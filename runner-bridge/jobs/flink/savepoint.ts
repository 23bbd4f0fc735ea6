import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { BeamlineError, messageOf } from "../../../sdk/errors.js";
import { jobFailure } from "../../job-api/job-failure.js";
import type { ClusterOptions } from "../runner-options.js";
import { FLINK_POLL_MS } from "./flink-job.js";
import type { FlinkRest } from "./flink-rest.js";
import { parseManifest, type UpgradeManifest } from "./upgrade-manifest.js";
import { upgradeConflicts } from "./upgrade-rules.js";

/** The pipeline option in which a running job carries its manifest, for whoever stops it. */
export const MANIFEST_OPTION = "beamline_manifest";

const MANIFEST_FILE = "beamline-manifest.json";

/** The manifest that a streaming job was submitted with. */
export async function manifestOfJob(rest: FlinkRest, id: string): Promise<string | undefined> {
  type Config = { "execution-config"?: { "user-config"?: Record<string, string> } };
  const options = (await rest.call<Config>("GET", `/jobs/${id}/config`))["execution-config"]?.["user-config"] ?? {};
  return options[MANIFEST_OPTION] ?? options.beamlineManifest;
}

/**
 * Stops a job at a savepoint under `folder` (by default the cluster's own), and returns the savepoint's URL. With
 * `drain`, the job ends as if its input had.
 */
export async function stopWithSavepoint(
  rest: FlinkRest,
  id: string,
  folder: string | undefined,
  drain = false,
): Promise<string> {
  type Progress = {
    status: { id: string };
    operation?: { location?: string; "failure-cause"?: { "stack-trace": string } };
  };
  const request = { drain, targetDirectory: folder };
  const trigger = await rest.call<{ "request-id": string }>("POST", `/jobs/${id}/stop`, request);
  for (;;) {
    const { status, operation } = await rest.call<Progress>("GET", `/jobs/${id}/savepoints/${trigger["request-id"]}`);
    if (operation?.location) return operation.location;
    if (status.id === "COMPLETED") {
      const trace = operation?.["failure-cause"]?.["stack-trace"];
      throw jobFailure(trace ? [trace] : [], "No savepoint could be taken, and the job was left as it was");
    }
    await sleep(FLINK_POLL_MS);
  }
}

/** Writes a manifest into its savepoint, or, if that is out of this machine's reach, into the working folder. */
export function saveManifest(savepoint: string, manifest: string): { path: string; inside: boolean } {
  const folder = localFolder(savepoint);
  if (folder !== undefined) {
    try {
      writeFileSync(join(folder, MANIFEST_FILE), manifest);
      return { path: join(folder, MANIFEST_FILE), inside: true };
    } catch {
      // The folder is on another machine, or belongs to Flink's user.
    }
  }
  const path = resolve(`${basename(savepoint).replace(/[^\w.-]/g, "_")}.${MANIFEST_FILE}`);
  writeFileSync(path, manifest);
  return { path, inside: false };
}

/** Refuses to resume from a savepoint whose state the pipeline could not read, or would lose. */
export function checkSavepoint(savepoint: string, manifest: UpgradeManifest, options: ClusterOptions): void {
  const folder = localFolder(savepoint);
  const path = options.savepointManifest ?? (folder && join(folder, MANIFEST_FILE));
  if (path === undefined || !existsSync(path)) {
    throw new BeamlineError(
      "usage",
      `No manifest can be read in the savepoint ${savepoint}, so there is no telling whether this pipeline can ` +
        "resume from it: check the path, or give the file that `beamline jobs stop` wrote as --savepoint-manifest.",
    );
  }
  let saved: UpgradeManifest;
  try {
    saved = parseManifest(readFileSync(path, "utf8"));
  } catch (cause) {
    throw new BeamlineError("usage", `${path} is not a usable savepoint manifest: ${messageOf(cause)}`, { cause });
  }
  const conflicts = upgradeConflicts(saved, manifest).filter(({ dropped }) => !(dropped && options.allowDroppedState));
  if (conflicts.length === 0) return;
  const lines = conflicts.map(({ step, problem }) => `\n  Step "${step}": ${problem}.`);
  const message = `This pipeline cannot resume from ${savepoint}, which is unharmed.${lines.join("")}`;
  throw new BeamlineError("invalid-pipeline", message, { step: conflicts[0]?.step });
}

function localFolder(savepoint: string): string | undefined {
  if (!savepoint.startsWith("file:")) return undefined;
  const path = fileURLToPath(savepoint);
  return basename(path) === "_metadata" ? dirname(path) : path;
}
