// `npm run lint:peers`: the Python and Go that tests and benchmarks run, under those languages' own linters.
import { execFileSync } from "node:child_process";
import { pythonPeer } from "../conformance/peers/python.js";

const tracked = (pattern: string): string[] =>
  execFileSync("git", ["ls-files", "-z", pattern], { encoding: "utf8" }).split("\0").filter(Boolean);

const { python } = pythonPeer();
const pythonFiles = tracked("*.py");
execFileSync(python, ["-m", "ruff", "check", "--no-cache", ...pythonFiles], { stdio: "inherit" });
execFileSync(python, ["-m", "ruff", "format", "--no-cache", "--diff", ...pythonFiles], { stdio: "inherit" });

const goFiles = tracked("*.go");
const unformatted = goFiles.length > 0 ? execFileSync("gofmt", ["-l", ...goFiles], { encoding: "utf8" }) : "";
if (unformatted) throw new Error(`Run gofmt -w on:\n${unformatted}`);
