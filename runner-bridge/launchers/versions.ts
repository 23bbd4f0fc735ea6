import { BeamlineError } from "../../sdk/errors.js";

/** Every release that Beamline fetches or names. The set has been run together. */
export const PINNED_VERSIONS = {
  /** Beam's Java libraries: the job servers and the Java expansion service. */
  beam: "2.77.0",
  /** Its first two numbers choose Beam's Flink runner, which must match the cluster. */
  flink: "1.20.3",
  spark: "3.5.10",
  prism: "2.78.0",
  /** Beam's Python SDK, for Python transforms. */
  python: "2.78.0",
  kafkaClients: "3.9.1",
  /** Java's harness measures its caches with this, and dies without it. */
  jamm: "0.4.0",
  slf4j: "2.0.16",
  /** The tag of the `node` image that a worker image starts from. */
  nodeImage: "22.20.0-slim",
} as const;

/** A version for each thing that Beamline fetches. */
export type Versions = { readonly [Name in keyof typeof PINNED_VERSIONS]: string };

/** The environment variable that overrides a version: `BEAMLINE_KAFKA_CLIENTS_VERSION` for `kafkaClients`. */
export function versionVariable(name: string): string {
  return `BEAMLINE_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}_VERSION`;
}

/** The versions in force: the environment's, then the pinned ones. */
export function resolveVersions(): Versions {
  const versions: Record<keyof Versions, string> = { ...PINNED_VERSIONS };
  for (const name of Object.keys(versions) as (keyof Versions)[]) {
    const version = process.env[versionVariable(name)] || versions[name];
    // A version ends up in a pom, a folder's name and a Dockerfile.
    if (!/^\d[\w.-]*$/.test(version)) {
      const problem = `${JSON.stringify(version)} is not a version of ${name}`;
      throw new BeamlineError("usage", `${problem}; give one like ${PINNED_VERSIONS[name]}.`);
    }
    versions[name] = version;
  }
  return versions;
}

/** "1.20" for "1.20.3". */
export function minorVersion(version: string): string {
  return version.split(/[.-]/).slice(0, 2).join(".");
}
