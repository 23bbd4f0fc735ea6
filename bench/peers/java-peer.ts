import { mavenClassPath } from "../../runner-bridge/launchers/maven.js";
import { resolveVersions } from "../../runner-bridge/launchers/versions.js";

/** The jars of a Java pipeline that runs on a job server. */
export function javaSdkClassPath(): Promise<string[]> {
  const { beam, jamm, slf4j } = resolveVersions();
  return mavenClassPath({
    name: "Beam's Java SDK",
    dependencies: [
      `org.apache.beam:beam-runners-portability-java:${beam}`,
      `com.github.jbellis:jamm:${jamm}`,
      `org.slf4j:slf4j-simple:${slf4j}`,
    ],
  });
}
