// Compiles the package into dist/, from scratch so that a removed source leaves nothing behind.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, rmSync } from "node:fs";

rmSync("dist", { recursive: true, force: true });
const compile = spawnSync("tsc -p tsconfig.build.json", { shell: true, stdio: ["ignore", 2, 2] });
if (compile.status !== 0) process.exit(compile.status ?? 1);
for (const launcher of ["LoopbackExpansionService.java", "loopback_expansion_service.py"]) {
  cpSync(`runner-bridge/expansion/${launcher}`, `dist/runner-bridge/expansion/${launcher}`);
}
chmodSync("dist/cli/main.js", 0o755);
