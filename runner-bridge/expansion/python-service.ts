import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { BeamlineError } from "../../sdk/errors.js";
import type { PythonService } from "../../sdk/expansion/external-options.js";
import { cacheDirectory } from "../cache-directory.js";
import { withCacheLock } from "../launchers/cache-lock.js";
import { type Child, describeExit, lastWords, startChild } from "../launchers/child-process.js";
import { type LaunchProgress, report, withHeartbeat } from "../launchers/progress.js";
import { findExecutable } from "../launchers/tools.js";
import { resolveVersions } from "../launchers/versions.js";

const LAUNCHER = fileURLToPath(new URL("loopback_expansion_service.py", import.meta.url));
const ALTERNATIVE = "set BEAMLINE_PYTHON to a Python that has apache-beam";

/** Starts a Python service, installing it first if need be. With `ownWorkers` it will run its steps itself. */
export async function startPythonService(
  service: PythonService,
  ownWorkers: boolean,
  progress: LaunchProgress,
): Promise<Child> {
  const packages = service.python.map((name) => (/^\.{1,2}[\\/]/.test(name) ? resolve(name) : name));
  const command = service.interpreter ?? (process.env.BEAMLINE_PYTHON || (await installed(packages, progress)));
  const scratchDirectory = mkdtempSync(join(tmpdir(), "beamline-python-"));
  const flags = ownWorkers ? [] : stagingFlags(packages, scratchDirectory);
  try {
    const env = { TMPDIR: scratchDirectory };
    const { signal } = progress;
    return startChild({
      name: "The Python expansion service",
      command,
      args: [LAUNCHER, ...flags],
      env,
      scratchDirectory,
      signal,
    });
  } catch (error) {
    rmSync(scratchDirectory, { recursive: true, force: true });
    throw error;
  }
}

/** Has a container install the packages that it lacks when it starts. */
function stagingFlags(packages: readonly string[], scratch: string): string[] {
  const files = packages.filter((name) => /\.(whl|tar\.gz|zip)$/.test(name) && existsSync(name));
  const named = packages.filter((name) => !files.includes(name));
  const requirements = join(scratch, "requirements.txt");
  writeFileSync(requirements, named.join("\n"));
  return [
    ...files.map((file) => `--extra_package=${file}`),
    ...(named.length > 0 ? [`--requirements_file=${requirements}`, "--requirements_cache=skip"] : []),
  ];
}

/** The interpreter of a cached virtual environment that has Beam and `packages`. */
async function installed(packages: readonly string[], progress: LaunchProgress): Promise<string> {
  const namesBeam = packages.some((name) => /^apache[-_]beam\b[^=<>~]*[=<>~]/i.test(name));
  const wanted = [...(namesBeam ? [] : [`apache-beam==${resolveVersions().python}`]), ...packages.toSorted()];
  const home = join(
    cacheDirectory("python"),
    createHash("sha256").update(wanted.join("\n")).digest("hex").slice(0, 16),
  );
  const python = join(home, ...(process.platform === "win32" ? ["Scripts", "python.exe"] : ["bin", "python"]));
  // A virtual environment cannot be moved into place, so a file says that it is whole.
  const stamp = join(home, "installed.txt");
  const isWhole = (): boolean => existsSync(stamp) && existsSync(python);
  if (isWhole()) return python;
  const system = findExecutable("python3") ?? findExecutable("python");
  if (system === undefined) {
    const advice = `install Python 3 and put python3 on the PATH, or ${ALTERNATIVE}`;
    throw new BeamlineError("unavailable", `Python is needed to run Python transforms, but was not found: ${advice}.`);
  }
  await withCacheLock(`${home}.lock`, progress, async () => {
    if (isWhole()) return;
    report(progress, `Installing ${wanted.join(", ")} with pip. This happens once, and can take a minute.`);
    try {
      await runToEnd("Python's venv", system, ["-m", "venv", "--clear", home], progress);
      await runToEnd("pip", python, ["-m", "pip", "install", "--quiet", "--no-input", "--", ...wanted], progress);
      writeFileSync(stamp, wanted.join("\n"));
    } catch (error) {
      rmSync(home, { recursive: true, force: true });
      throw error;
    }
  });
  return python;
}

async function runToEnd(
  name: string,
  command: string,
  args: readonly string[],
  progress: LaunchProgress,
): Promise<void> {
  const child = startChild({ name, command, args, signal: progress.signal });
  const exit = await withHeartbeat(progress, () => `${name} is at work`, child.exited);
  progress.signal?.throwIfAborted();
  if (exit.code === 0) return;
  const problem = `The Python expansion service could not be installed: ${name} ${describeExit(exit)}`;
  throw new BeamlineError(
    "unavailable",
    `${problem}. Check the packages, or ${ALTERNATIVE}.${lastWords(child.logTail())}`,
  );
}
