import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cacheDirectory } from "../../runner-bridge/cache-directory.js";

const REQUIREMENTS = fileURLToPath(new URL("requirements.txt", import.meta.url));

/** Beam's Python SDK, which tests use as a peer and as a source of expected values. */
export interface PythonPeer {
  /** The interpreter of a virtual environment that has `requirements.txt` installed. */
  readonly python: string;
  /** That environment's site-packages, which holds `apache_beam` and its test data. */
  readonly sitePackages: string;
}

/** Installs the Python peer into the cache on first use. A missing Python is an error, never a skip. */
export function pythonPeer(): PythonPeer {
  const home = cacheDirectory("python-peer");
  const python = join(home, "bin", "python");
  const stamp = join(home, "installed.txt");
  const wanted = readFileSync(REQUIREMENTS, "utf8");
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== wanted) {
    execFileSync("python3", ["-m", "venv", home], { stdio: ["ignore", 2, 2] });
    execFileSync(python, ["-m", "pip", "install", "--quiet", "-r", REQUIREMENTS], { stdio: ["ignore", 2, 2] });
    writeFileSync(stamp, wanted);
  }
  const query = "import sysconfig; print(sysconfig.get_path('purelib'))";
  return { python, sitePackages: execFileSync(python, ["-c", query], { encoding: "utf8" }).trim() };
}
