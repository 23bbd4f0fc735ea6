// `npm run lint:peers [-- --vet]`: the project's Python, Go and Java, under those languages' own linters.
import { execFileSync } from "node:child_process";
import { delimiter, dirname, join } from "node:path";
import { javaSdkClassPath } from "../bench/peers/java-peer.js";
import { pythonPeer } from "../conformance/peers/python.js";
import { javaServiceClassPath } from "../runner-bridge/expansion/java-service.js";
import { mavenClassPath } from "../runner-bridge/launchers/maven.js";
import { resolveVersions } from "../runner-bridge/launchers/versions.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";

const tracked = (pattern: string): string[] =>
  execFileSync("git", ["ls-files", "-z", pattern], { encoding: "utf8" }).split("\0").filter(Boolean);

const { python } = pythonPeer();
const pythonFiles = tracked("*.py");
execFileSync(python, ["-m", "ruff", "check", "--no-cache", ...pythonFiles], { stdio: "inherit" });
execFileSync(python, ["-m", "ruff", "format", "--no-cache", "--diff", ...pythonFiles], { stdio: "inherit" });

const goFiles = tracked("*.go");
const unformatted = goFiles.length > 0 ? execFileSync("gofmt", ["-l", ...goFiles], { encoding: "utf8" }) : "";
if (unformatted) throw new Error(`Run gofmt -w on:\n${unformatted}`);
// With a cold cache this compiles Beam's Go SDK, which takes minutes, so CI leaves it out.
if (process.argv.includes("--vet")) {
  for (const module of tracked("*go.mod"))
    execFileSync("go", ["vet", "./..."], { cwd: dirname(module), stdio: "inherit" });
}

const kafkaClient = [`org.apache.kafka:kafka-clients:${resolveVersions().kafkaClients}`];
const jars = [
  ...(await javaServiceClassPath({ maven: [] }, {})),
  ...(await javaSdkClassPath()),
  ...(await mavenClassPath({ name: "Kafka's Java client", dependencies: kafkaClient })),
];
const javac = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", "javac") : "javac";
// Beam's own jars name annotations and other jars that are not on its class path.
const checks = ["-Xlint:all,-classfile,-path", "-Werror", "-proc:none"];
const places = ["-cp", jars.join(delimiter), "-d", temporaryDirectory().path];
execFileSync(javac, [...checks, ...places, ...tracked("*.java")], { stdio: "inherit" });
