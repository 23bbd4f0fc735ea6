import { existsSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";
import { cacheDirectory } from "../cache-directory.js";
import { withCacheLock } from "./cache-lock.js";
import { lastWords, startChild } from "./child-process.js";
import { type LaunchProgress, report, withHeartbeat } from "./progress.js";
import { requireTool } from "./tools.js";

const PRISM_PACKAGE = "github.com/apache/beam/sdks/v2/go/cmd/prism";
const BINARY = process.platform === "win32" ? "prism.exe" : "prism";
const ALTERNATIVE = "give --prism-binary or --endpoint";

/** The Prism that an earlier call built, if any. */
export function cachedPrism(version: string): string | undefined {
  const path = installedPath(version);
  return existsSync(path) ? path : undefined;
}

/** The path of a Prism binary, built by the user's Go on the first call. */
export async function installPrism(version: string, progress: LaunchProgress): Promise<string> {
  const cached = cachedPrism(version);
  if (cached) return cached;
  const go = requireTool("go", "to build Prism", ALTERNATIVE);
  const lock = join(cacheDirectory("prism"), "lock");
  return withCacheLock(lock, progress, async () => cachedPrism(version) ?? (await build(go, version, progress)));
}

function installedPath(version: string): string {
  return join(cacheDirectory("prism"), `${version}-${BINARY}`);
}

async function build(go: string, version: string, progress: LaunchProgress): Promise<string> {
  const folder = mkdtempSync(join(cacheDirectory("prism"), "building-"));
  try {
    report(progress, `Building Prism ${version} with Go. This happens once, and can take a few minutes.`);
    const done = { modules: 0, packages: 0 };
    const child = startChild({
      name: "Go",
      command: go,
      args: ["install", "-v", `${PRISM_PACKAGE}@v${version}`],
      cwd: folder,
      env: { GOBIN: folder },
      signal: progress.signal,
      onLine: (line) => done[line.startsWith("go: downloading") ? "modules" : "packages"]++,
    });
    const status = (): string => `${done.modules} modules fetched, ${done.packages} packages compiled`;
    const { code } = await withHeartbeat(progress, status, child.exited);
    progress.signal?.throwIfAborted();
    if (code !== 0) {
      const problem = `Go could not build Prism ${version}: check GOPROXY and Go's version, or ${ALTERNATIVE}.`;
      throw new BeamlineError("unavailable", problem + lastWords(child.logTail(), 4));
    }
    renameSync(join(folder, BINARY), installedPath(version));
    return installedPath(version);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
