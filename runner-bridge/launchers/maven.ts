import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { BeamlineError } from "../../sdk/errors.js";
import { cacheDirectory } from "../cache-directory.js";
import { withCacheLock } from "./cache-lock.js";
import { describeExit, lastWords, startChild } from "./child-process.js";
import { type LaunchProgress, report, withHeartbeat } from "./progress.js";
import { requireTool } from "./tools.js";

/** A library as `group:artifact:version`, with the `group:artifact` pairs (`*` for any) to leave out below it. */
export type MavenDependency = string | { readonly coordinates: string; readonly exclusions: readonly string[] };

/** A set of Java libraries to fetch. */
export interface MavenRequest extends LaunchProgress {
  /** What they make up, for messages: "the Flink job server". */
  readonly name: string;
  readonly dependencies: readonly MavenDependency[];
  /** How to do without the download, to follow "or" in an error: "give --job-server-jar". */
  readonly alternative?: string;
}

/**
 * The jars of some libraries and all that they need, fetched by the user's own Maven so that its mirrors and
 * credentials apply. Only the first call needs Maven or the network.
 */
export async function mavenClassPath(request: MavenRequest): Promise<string[]> {
  const { name, dependencies, alternative } = request;
  const cached = cachedClassPath(dependencies);
  if (cached) return cached;
  const maven = requireTool("mvn", `to fetch ${name}`, alternative);
  requireTool("java", `to fetch and run ${name}`);
  return withCacheLock(
    join(cacheDirectory("maven"), "lock"),
    request,
    async () => cachedClassPath(dependencies) ?? (await resolveWith(maven, request)),
  );
}

/** The class path from an earlier call, unless one of its jars has since been removed. */
export function cachedClassPath(dependencies: readonly MavenDependency[]): string[] | undefined {
  const file = classPathFile(dependencies);
  if (!existsSync(file)) return undefined;
  const jars = readFileSync(file, "utf8").trim().split(delimiter);
  return jars.every((jar) => existsSync(jar)) ? jars : undefined;
}

/** A project that depends on the given libraries and has nothing else. */
export function pomFor(dependencies: readonly MavenDependency[]): string {
  const entries = dependencies.map((dependency) => {
    const { coordinates, exclusions } =
      typeof dependency === "string" ? { coordinates: dependency, exclusions: [] } : dependency;
    const left = exclusions.map((pair) => `<exclusion>${elements(pair, ["groupId", "artifactId"])}</exclusion>`);
    const library = elements(coordinates, ["groupId", "artifactId", "version"]);
    return `    <dependency>${library}<exclusions>${left.join("")}</exclusions></dependency>\n`;
  });
  return `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>beamline</groupId>
  <artifactId>class-path</artifactId>
  <version>1</version>
  <dependencies>
${entries.join("")}  </dependencies>
</project>
`;
}

function elements(coordinates: string, tags: readonly string[]): string {
  const parts = coordinates.split(":");
  if (parts.length !== tags.length || !parts.every((part) => /^[\w.*+-]+$/.test(part))) {
    throw new BeamlineError("usage", `${JSON.stringify(coordinates)} is not of Maven's form ${tags.join(":")}.`);
  }
  return tags.map((tag, index) => `<${tag}>${parts[index]}</${tag}>`).join("");
}

function classPathFile(dependencies: readonly MavenDependency[]): string {
  const digest = createHash("sha256").update(pomFor(dependencies)).digest("hex").slice(0, 16);
  return join(cacheDirectory("maven"), `${digest}.classpath`);
}

async function resolveWith(maven: string, request: MavenRequest): Promise<string[]> {
  const { name, dependencies, alternative, signal } = request;
  const project = mkdtempSync(join(cacheDirectory("maven"), "resolving-"));
  try {
    writeFileSync(join(project, "pom.xml"), pomFor(dependencies));
    report(request, `Fetching ${name} with Maven. This happens once, and can take a few minutes.`);
    let files = 0;
    const child = startChild({
      name: "Maven",
      command: maven,
      // Without -U, Maven remembers a 404 for a day, and a repaired mirror would not help.
      args: ["-B", "-U", "dependency:build-classpath", "-Dmdep.outputFile=classpath"],
      cwd: project,
      signal,
      onLine(line) {
        if (line.includes("Downloaded from")) files++;
      },
    });
    const exit = await withHeartbeat(request, () => `${files} files so far`, child.exited);
    signal?.throwIfAborted();
    const output = join(project, "classpath");
    if (exit.code !== 0 || !existsSync(output)) {
      const log = stripVTControlCharacters(child.logTail());
      const advice = `Check the mirror in Maven's settings.xml${alternative ? `, or ${alternative}` : ""}.`;
      const reason = mavenFailure(log);
      const detail = reason ? `: ${reason}. ${advice}` : `: it ${describeExit(exit)}. ${advice}${lastWords(log)}`;
      throw new BeamlineError("unavailable", `Maven could not fetch ${name}${detail}`);
    }
    const jars = readFileSync(output, "utf8").trim().split(delimiter);
    renameSync(output, classPathFile(dependencies));
    return jars;
  } finally {
    rmSync(project, { recursive: true, force: true });
  }
}

/** Maven's first error, with the address that it last tried when the error itself names none. */
function mavenFailure(log: string): string | undefined {
  const error = /^\[ERROR\] (.+?)\.?(?: -> \[Help \d\])?$/m.exec(log)?.[1];
  if (error === undefined) return undefined;
  const reason = error.replace(/^Failed to execute goal .*?on project class-path: /, "");
  const tried = [...log.matchAll(/Downloading from [^:]+: (\S+)/g)].at(-1)?.[1];
  return tried === undefined || reason.includes("://") ? reason : `${reason} (last tried ${tried})`;
}
