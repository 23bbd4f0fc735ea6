import { execFileSync } from "node:child_process";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { resolveVersions } from "../../runner-bridge/launchers/versions.js";

/** The path of King Lear, Beam's own word-count input, inside the Go module that Prism is built from. */
export function kingLear(): string {
  const module = `github.com/apache/beam/sdks/v2@v${resolveVersions().prism}`;
  const found = execFileSync("go", ["mod", "download", "-json", module], { cwd: tmpdir(), encoding: "utf8" });
  return join(JSON.parse(found).Dir, "go", "data", "shakespeare", "kinglear.txt");
}
