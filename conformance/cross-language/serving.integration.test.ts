import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { serve, type TransformService } from "beamline/serve";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Child, startChild } from "../../runner-bridge/launchers/child-process.js";
import { startJava } from "../../runner-bridge/launchers/java.js";
import { type JobServer, startJobServer } from "../../runner-bridge/launchers/job-server.js";
import { mavenClassPath } from "../../runner-bridge/launchers/maven.js";
import { resolveVersions } from "../../runner-bridge/launchers/versions.js";
import { temporaryDirectory } from "../../runner-bridge/temporary-directory.js";
import { pythonPeer } from "../peers/python.js";
import { compileJava } from "./fixtures/java-classes.js";

const fixture = (name: string) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
const scratch = temporaryDirectory();
const servers: Record<string, JobServer> = {};
let service: TransformService;

beforeAll(async () => {
  const quiet = { onProgress() {} };
  [service, servers.flink, servers.prism] = await Promise.all([
    serve(fixture("transforms.ts"), quiet),
    startJobServer("flink", quiet),
    startJobServer("prism", quiet),
  ]);
});

afterAll(async () => {
  await Promise.all([service, ...Object.values(servers)].map((each) => each?.stop()));
  scratch.dispose();
});

const pythonFlags = (runner: string) => [
  "--runner=PortableRunner",
  `--job_endpoint=${servers[runner].endpoint}`,
  "--environment_type=LOOPBACK",
  "--parallelism=1",
];

function python(args: string[]): Child {
  const env = { EXPANSION_PORT: String(service.port), PYTHONDONTWRITEBYTECODE: "1" };
  return startChild({ name: "Python", command: pythonPeer().python, args, env, cwd: scratch.path });
}

async function outputOf(child: Child): Promise<string> {
  const { code } = await child.exited;
  expect(code, child.logTail()).toBe(0);
  return child.logTail();
}

test.concurrent.each(["flink", "prism"])("Beam's own cross-language suite passes on %s", async (runner) => {
  const suite = "apache_beam.transforms.validate_runner_xlang_test::ValidateRunnerXlangTest";
  // The suite reads its pipeline options from the command line, where pytest must be told to allow them.
  const script = `import sys, pytest
class Options:
    def pytest_addoption(self, parser):
        parser.addoption("--test-pipeline-options")
sys.exit(pytest.main(sys.argv[1:], plugins=[Options()]))`;
  const flags = ["-q", "-x", "--disable-warnings", "--noconftest", "--tb=short", "-p", "no:cacheprovider"];
  const options = `--test-pipeline-options=${pythonFlags(runner).join(" ")}`;
  expect(await outputOf(python(["-c", script, ...flags, options, "--pyargs", suite]))).toMatch(/\b8 passed/);
});

test.concurrent("a Python pipeline discovers a schema transform, is told of a wrong field, and calls it", async () => {
  const output = await outputOf(
    python([fixture("call_scale.py"), `localhost:${service.port}`, ...pythonFlags("prism")]),
  );
  expect(output).toContain("acme:scale:v1 ('factor',) Multiplies each price.");
  expect(output).toMatch(/refused: .*"factor"/);
  expect(output).toContain("scaled");
});

test.concurrent("a Java pipeline calls a transform with state and a timer on Flink", async () => {
  const { beam, jamm, slf4j } = resolveVersions();
  const jars = await mavenClassPath({
    name: "Beam's Java SDK",
    dependencies: [
      `org.apache.beam:beam-runners-portability-java:${beam}`,
      `com.github.jbellis:jamm:${jamm}`,
      `org.slf4j:slf4j-simple:${slf4j}`,
    ],
  });
  await compileJava("CallStateful.java", jars, scratch.path);
  const results = join(scratch.path, "results.txt");
  const options = [
    "--runner=PortableRunner",
    `--jobEndpoint=${servers.flink.endpoint}`,
    "--defaultEnvironmentType=LOOPBACK",
    `--filesToStage=${fixture("CallStateful.java")}`,
  ];
  const args = [service.address, results, ...options];
  await outputOf(startJava({ name: "Java", classPath: [scratch.path, ...jars], mainClass: "CallStateful", args }));
  expect(readFileSync(results, "utf8").trim().split("\n").sort()).toEqual(["a=3", "b=-5"]);
});
