import { existsSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";
import { type Child, type ChildOptions, startChild } from "./child-process.js";
import { requireTool } from "./tools.js";

// Flink, Spark and Beam's coders reach into these by reflection, which Java 17 forbids by default.
const OPENED_PACKAGES = [
  "java.io",
  "java.lang",
  "java.lang.invoke",
  "java.net",
  "java.nio",
  "java.util",
  "java.util.concurrent",
  "java.util.concurrent.atomic",
  "sun.nio.ch",
];

// Starting is mostly loading classes and compiling code that runs a few thousand times. So skip verifying the jars,
// and keep the optimising compiler for what is really hot: a long job still reaches full speed.
const QUICK_START = [
  "-XX:+IgnoreUnrecognizedVMOptions",
  "-XX:+UseParallelGC",
  "-XX:-UsePerfData",
  "-XX:+UnlockDiagnosticVMOptions",
  "-XX:-BytecodeVerificationRemote",
  "-XX:Tier4InvocationThreshold=100000",
  "-XX:Tier4MinInvocationThreshold=20000",
  "-XX:Tier4CompileThreshold=200000",
  "-XX:Tier4BackEdgeThreshold=400000",
];

/** A Java program to start. */
export interface JavaOptions extends Pick<ChildOptions, "name" | "env" | "onLine" | "signal"> {
  /** Jars and folders, in order. */
  readonly classPath: readonly string[];
  readonly mainClass: string;
  /** Its arguments, or a function that gets a scratch folder, may write files there, and returns them. */
  readonly args: readonly string[] | ((scratchDirectory: string) => readonly string[]);
  /** These follow our own, and so win over them. So does `BEAMLINE_JAVA_OPTIONS`. */
  readonly jvmOptions?: readonly string[];
}

/** Starts a JVM whose temporary files go when it does. */
export function startJava(options: JavaOptions): Child {
  const { name, classPath, mainClass, args, jvmOptions = [], env, onLine, signal } = options;
  signal?.throwIfAborted();
  const command = requireTool("java", `to start ${name.replace(/^The /, "the ")}`);
  const missing = classPath.find((entry) => !existsSync(entry));
  if (missing !== undefined) throw new BeamlineError("usage", `${name} cannot start: there is no file ${missing}.`);

  const scratchDirectory = mkdtempSync(join(tmpdir(), "beamline-java-"));
  // Hundreds of jars overflow a command line on some systems, and bury the process in `ps` on all.
  const argumentFile = join(scratchDirectory, "class-path");
  const quoted = classPath.map((entry) => resolve(entry).replace(/["\\]/g, "\\$&"));
  writeFileSync(argumentFile, `-cp "${quoted.join(delimiter)}"\n`);

  const chosen = [...jvmOptions, ...(process.env.BEAMLINE_JAVA_OPTIONS?.match(/\S+/g) ?? [])];
  const isCollector = (option: string): boolean => /^-XX:\+Use\w+GC$/.test(option);
  return startChild({
    name,
    command,
    args: [
      // Two collectors are an error, where any other repeated option is an override.
      ...QUICK_START.filter((option) => !(isCollector(option) && chosen.some(isCollector))),
      ...OPENED_PACKAGES.map((opened) => `--add-opens=java.base/${opened}=ALL-UNNAMED`),
      `-Djava.io.tmpdir=${scratchDirectory}`,
      ...chosen,
      `@${argumentFile}`,
      mainClass,
      ...(typeof args === "function" ? args(scratchDirectory) : args),
    ],
    scratchDirectory,
    env,
    onLine,
    signal,
  });
}
