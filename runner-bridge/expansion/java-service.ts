import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { JarService, MavenService } from "../../sdk/expansion/external-options.js";
import type { Child } from "../launchers/child-process.js";
import { startJava } from "../launchers/java.js";
import { type MavenDependency, mavenClassPath } from "../launchers/maven.js";
import type { LaunchProgress } from "../launchers/progress.js";
import { resolveVersions, type Versions } from "../launchers/versions.js";

const LAUNCHER = fileURLToPath(new URL("LoopbackExpansionService.java", import.meta.url));
const BEAM_KAFKA = "org.apache.beam:beam-sdks-java-io-kafka";
const KAFKA_CLIENTS = "org.apache.kafka:kafka-clients";

/** The user's libraries with pinned versions filled in, then whatever a service needs that they leave out. */
export function serviceDependencies(wanted: MavenService["maven"], versions: Versions): MavenDependency[] {
  const libraries = new Map<string, Exclude<MavenDependency, string>>();
  function add(dependency: MavenDependency): void {
    const given = typeof dependency === "string" ? { coordinates: dependency, exclusions: undefined } : dependency;
    const [group, artifact, version] = given.coordinates.split(":");
    const library = `${group}:${artifact}`;
    const pinned = group === "org.apache.beam" ? versions.beam : library === KAFKA_CLIENTS && versions.kafkaClients;
    const coordinates = version === undefined && pinned ? `${library}:${pinned}` : given.coordinates;
    // Confluent's libraries, for its schema registry, are in a repository that few mirrors hold.
    const exclusions = given.exclusions ?? (library === BEAM_KAFKA ? ["io.confluent:*"] : []);
    if (!libraries.has(library)) libraries.set(library, { coordinates, exclusions });
  }
  wanted.forEach(add);
  // Beam's libraries work only with others of the same release.
  const beam = [...libraries.values()].find(({ coordinates }) => coordinates.startsWith("org.apache.beam:"));
  if (libraries.has(BEAM_KAFKA)) add(KAFKA_CLIENTS);
  add(`org.apache.beam:beam-sdks-java-expansion-service:${beam?.coordinates.split(":")[2] ?? versions.beam}`);
  add(`com.github.jbellis:jamm:${versions.jamm}`);
  add(`org.slf4j:slf4j-simple:${versions.slf4j}`);
  return [...libraries.values()];
}

/** The jars of a Java service, fetched if need be. */
export async function javaServiceClassPath(
  service: MavenService | JarService,
  { onProgress, signal }: LaunchProgress,
): Promise<string[]> {
  if ("jar" in service) return [resolve(service.jar)];
  const dependencies = serviceDependencies(service.maven, resolveVersions());
  const alternative = "give the service as { jar } or as the host:port of a running one";
  const jars = await mavenClassPath({
    name: "a Java expansion service",
    dependencies,
    alternative,
    onProgress,
    signal,
  });
  return [...(service.classPath ?? []).map((entry) => resolve(entry)), ...jars];
}

/** Starts a Java service. With `ownWorkers` it will run its steps itself, and so offers no jars to stage. */
export function startJavaService(classPath: readonly string[], ownWorkers: boolean, signal?: AbortSignal): Child {
  function nothingToStage(scratch: string): string {
    // With no file named, Java hashes its whole class path for every transform.
    const empty = join(scratch, "nothing.txt");
    writeFileSync(empty, "This service runs its own workers.\n");
    return `--filesToStage=${empty}`;
  }
  return startJava({
    name: "The Java expansion service",
    classPath,
    mainClass: LAUNCHER,
    args: (scratch) => [
      "--javaClassLookupAllowlistFile=*",
      ...(ownWorkers
        ? ["--alsoStartLoopbackWorker", nothingToStage(scratch)]
        : [`--filesToStage=${classPath.join(",")}`]),
    ],
    signal,
  });
}
