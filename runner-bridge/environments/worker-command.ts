import { randomUUID } from "node:crypto";
import { existsSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { ProcessPayload } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { cacheDirectory } from "../cache-directory.js";
import { type RunnerSettings, runsHere } from "../jobs/runner-settings.js";

/** The package installs this beside `beamline`, since a runner starts one executable and adds its own arguments. */
const INSTALLED_COMMAND = "beamline-worker";

const LOCAL_SCRIPT = '#!/bin/sh\nexec "$BEAMLINE_NODE" "$BEAMLINE_BUNDLE" "$@"\n';

/** What the process environment starts. A runner on this machine is given this Node and the job's `bundle`. */
export function workerProcess(settings: RunnerSettings, bundle: string | undefined): ProcessPayload {
  const { workerCommand, workerEnv } = settings;
  if (workerCommand !== undefined || !runsHere(settings) || bundle === undefined) {
    return { command: workerCommand ?? INSTALLED_COMMAND, env: { ...workerEnv } };
  }
  return { command: localScript(), env: { ...workerEnv, BEAMLINE_NODE: process.execPath, BEAMLINE_BUNDLE: bundle } };
}

function localScript(): string {
  if (process.platform === "win32") {
    throw new BeamlineError("usage", "On Windows, --environment process needs a --worker-command.");
  }
  const path = join(cacheDirectory("bin"), "local-worker-1");
  if (!existsSync(path)) {
    const draft = `${path}.${randomUUID()}`;
    writeFileSync(draft, LOCAL_SCRIPT, { mode: 0o755 });
    renameSync(draft, path);
  }
  return path;
}
