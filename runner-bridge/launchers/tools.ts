import { accessSync, constants, statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";

const TOOLS = {
  java: { title: "Java", install: "install a JDK (11 or 17) and put it on the PATH or in JAVA_HOME" },
  mvn: { title: "Maven", install: "install Maven 3 and put mvn on the PATH" },
  go: { title: "Go", install: "install Go and put it on the PATH" },
} as const;

/** A program of the user's machine that a launcher needs. */
export type Tool = keyof typeof TOOLS;

/** The full path of a program, given as a path or as a name on the PATH, if it is there and can be run. */
export function findExecutable(command: string): string | undefined {
  const suffixes = process.platform === "win32" ? [".exe", ".cmd", ""] : [""];
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const stems = /[\\/]/.test(command) ? [resolve(command)] : folders.map((folder) => resolve(folder, command));
  return stems.flatMap((stem) => suffixes.map((suffix) => stem + suffix)).find(isExecutable);
}

/** Where a tool is, if this machine has it. */
export function findTool(tool: Tool): string | undefined {
  const home = tool === "java" ? process.env.JAVA_HOME : undefined;
  return (home ? findExecutable(join(home, "bin", tool)) : undefined) ?? findExecutable(tool);
}

/** Where a tool is. Without it, the error says what it was needed for (`to ...`) and names the `alternative`. */
export function requireTool(tool: Tool, purpose: string, alternative?: string): string {
  const path = findTool(tool);
  if (path !== undefined) return path;
  const { title, install } = TOOLS[tool];
  const advice = alternative ? `${install}, or ${alternative}` : install;
  throw new BeamlineError("unavailable", `${title} is needed ${purpose}, but was not found: ${advice}.`);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** How to get a tool, as a clause. */
export function installAdvice(tool: Tool): string {
  return TOOLS[tool].install;
}
