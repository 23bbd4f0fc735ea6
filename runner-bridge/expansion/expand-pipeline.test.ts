import { randomBytes } from "node:crypto";
import { chmodSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { coders, definePipeline, sum } from "beamline";
import { external, typed } from "beamline/expansion";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { z } from "zod";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import { ENVIRONMENT_URNS } from "../../proto/urns.js";
import { constructPipeline, PROGRAM_OPTION, replayPipeline } from "../../sdk/graph/construct.js";
import { artifactsOf } from "../environments/staged-files.js";
import { planPipeline } from "../plan.js";
import { temporaryDirectory } from "../temporary-directory.js";
import { workerPoolOf } from "./environment-choice.js";
import { expandPipeline } from "./expand-pipeline.js";
import { DOCKER, poolAt, type Script, scriptedService } from "./fixtures/scripted-service.js";

afterEach(() => vi.unstubAllEnvs());

const REMOTE = { environment: "docker" } as const;
const LOCAL = { environment: "loopback" } as const;
const words = (root) => root.create(["a"]).withCoder(coders.string);

async function scripted(script?: Script) {
  const service = await scriptedService(script);
  onTestFinished(() => service.close(0));
  return service;
}

function folder(): string {
  const { path, dispose } = temporaryDirectory();
  onTestFinished(dispose);
  return path;
}

async function expanded(build, settings = REMOTE) {
  const result = await expandPipeline(await constructPipeline({ build }, { options: {} }), settings);
  onTestFinished(result.stop);
  return result;
}

const copyAt =
  (service, options = {}, config = {}) =>
  (root) =>
    words(root).apply(external("acme:copy:v1", config, { service, ...options }));
const foreignEnvironments = ({ pipeline }) =>
  Object.entries(pipeline.components.environments).flatMap(([id, each]) => (id === "beamline" ? [] : [each]));

test("thirty steps share one start of their service, one download and one staged copy, which outlives the service", async () => {
  const artifact = randomBytes(5 << 20);
  const service = await scripted({ artifact });
  const [interpreter, starts] = ["python", "starts"].map((name) => join(folder(), name));
  writeFileSync(
    interpreter,
    `#!/bin/sh\necho $$ >> '${starts}'\necho "Expansion service listening on ${service.address}"\nexec sleep 600\n`,
  );
  chmodSync(interpreter, 0o755);

  const result = await expanded((root) => {
    for (let step = 0; step < 30; step++) copyAt({ python: [], interpreter })(root);
  });
  await service.close();
  expect(service.requests).toHaveLength(30);
  expect(new Set(service.requests.map(({ namespace }) => namespace)).size).toBe(30);
  expect(service.counts).toEqual({ downloads: 1, discoveries: 1 });
  expect(result.pipeline.requirements).toContain("acme:requirement:v1");
  const files = artifactsOf(result.pipeline).map(
    ({ typePayload }) => decodeMessage("ArtifactFilePayload", typePayload).path,
  );
  expect(files).toHaveLength(1);
  expect(readFileSync(files[0]).equals(artifact)).toBe(true);

  const started = readFileSync(starts, "utf8").trim().split("\n");
  expect(started).toHaveLength(1);
  await result.stop();
  expect(() => process.kill(Number(started[0]), 0)).toThrow("ESRCH");
  expect(existsSync(files[0])).toBe(false);
});

test("a step keeps its ids when others are added before it, so that its state is found again", async () => {
  const service = await scripted();
  const named = copyAt(service.address, { name: "Keep" });
  await expanded(named);
  await expanded((root) => [copyAt(service.address)(root), named(root)]);
  expect(service.requests[2].namespace).toBe(service.requests[0].namespace);
});

test("an artifact that arrives damaged is refused", async () => {
  const service = await scripted({ sends: Uint8Array.of(2) });
  await expect(expanded(copyAt(service.address))).rejects.toThrow(
    /Copy\/External.*acme.jar does not have the checksum/,
  );
});

test("of a choice of environments, the one that can run is taken", async () => {
  const payload = encodeMessage("AnyOfEnvironmentPayload", { environments: [DOCKER, poolAt("0.0.0.0:7001")] });
  const { address } = await scripted({ environment: { urn: ENVIRONMENT_URNS.anyOf, payload } });
  expect(foreignEnvironments(await expanded(copyAt(address), LOCAL)).map(workerPoolOf)).toEqual(["127.0.0.1:7001"]);
  expect(foreignEnvironments(await expanded(copyAt(address), REMOTE))).toMatchObject([DOCKER]);
  const overridden = await expanded(copyAt(address, { environment: { workerPool: "localhost:7002" } }));
  expect(foreignEnvironments(overridden).map(workerPoolOf)).toEqual(["localhost:7002"]);
});

test("a step that needs Docker where there is none is named, with the ways out", async () => {
  const { address } = await scripted();
  vi.stubEnv("PATH", folder());
  await expect(expanded(copyAt(address), LOCAL)).rejects.toThrow(
    /"Copy\/External" can run only in the Docker image acme\/java:1.*workerPool/,
  );
});

test("a source that turns out to have no end makes what follows unbounded", async () => {
  const { address } = await scripted({
    change(response) {
      response.components.pcollections[response.transform.outputs.out].isBounded = "UNBOUNDED";
      return response;
    },
  });
  const { pipeline } = await expanded((root) =>
    copyAt(address)(root)
      .map(() => 1)
      .combineGlobally(sum()),
  );
  expect(() => planPipeline(pipeline, "embedded")).toThrow("would wait for ever");
});

test("a plain URN's configuration gets the types that its values suggest", async () => {
  const service = await scripted();
  const config = {
    n: 1,
    x: 0.5,
    small: typed(z.int32(), 1),
    mixed: [1, 0.5],
    absent: undefined,
    by: new Map([["k", true]]),
  };
  await expanded(copyAt(service.address, {}, config));
  const { schema } = decodeMessage("ExternalConfigurationPayload", service.requests[0].transform.spec.payload);
  expect(Object.fromEntries(schema.fields.map(({ name, type }) => [name, type]))).toEqual({
    n: { atomicType: "INT64" },
    x: { atomicType: "DOUBLE" },
    small: { atomicType: "INT32" },
    mixed: { arrayType: { elementType: { atomicType: "DOUBLE" } } },
    by: { mapType: { keyType: { atomicType: "STRING" }, valueType: { atomicType: "BOOLEAN" } } },
  });
  await expect(expanded(copyAt(service.address, {}, { list: [1, "a"] }))).rejects.toThrow(
    '"list" holds values of several types',
  );
});

test("a configuration that differs on a worker, as one read from the environment does, fails nothing", async () => {
  let password = "at submission";
  const pipeline = definePipeline({ build: (root) => copyAt("localhost:1", {}, { password })(root) });
  const { replay } = await constructPipeline(pipeline, { options: {} });
  password = "";
  await expect(
    replayPipeline(pipeline, { options: { [PROGRAM_OPTION]: replay }, artifactDirectory: "" }),
  ).resolves.toHaveProperty("step");
});

test("a service that is down, wrongly given, missing or faulty is named with its step", async () => {
  const down = await scripted();
  await down.close();
  await expect(expanded(copyAt(down.address))).rejects.toThrow(
    `"Copy/External" cannot be expanded. No expansion service answers at ${down.address}`,
  );
  await expect(expanded(copyAt("8097"))).rejects.toThrow('"Copy/External" needs a service');
  await expect(expanded(copyAt({ python: [], interpreter: join(folder(), "python") }))).rejects.toThrow(
    /Copy\/External.*is missing/,
  );
  const faulty = await scripted({ change: (response) => ({ ...response, components: {} }) });
  await expect(expanded(copyAt(faulty.address))).rejects.toThrow(/Copy\/External" was expanded by a faulty service/);
});

test.each([
  [
    "java.lang.RuntimeException: java.io.IOException: no table\n\tat a.B.c(B.java:1)\nCaused by: java.io.IOException: no table\n\tat a.B.d(B.java:2)\n\t... 3 more\n",
    "IOException: no table",
  ],
  [
    'Traceback (most recent call last):\n  File "a.py", line 1, in f\n    g()\nValueError: no table\n',
    "ValueError: no table",
  ],
])("another SDK's stack trace is cut down to what it says", async (error, said) => {
  const { address } = await scripted({ change: () => ({ error }) });
  await expect(expanded(copyAt(address))).rejects.toHaveProperty(
    "message",
    `Step "Copy/External" could not be expanded as acme:copy:v1: ${said}`,
  );
});

test("a service's files go when the process exits before the job has ended", async () => {
  const service = await scripted({ artifact: randomBytes(10) });
  const before = process.listeners("exit");
  const { pipeline } = await expanded((root) =>
    words(root).apply(external("acme:same:v1", {}, { service: service.address })),
  );
  const { path } = decodeMessage("ArtifactFilePayload", artifactsOf(pipeline)[0].typePayload);
  expect(existsSync(path)).toBe(true);
  for (const listener of process.listeners("exit")) if (!before.includes(listener)) listener(0);
  expect(existsSync(path)).toBe(false);
});

test("another SDK's steps stay in their service when Spark's master is this machine", async () => {
  const payload = encodeMessage("AnyOfEnvironmentPayload", { environments: [DOCKER, poolAt("localhost:5")] });
  const service = await scripted({ environment: { urn: ENVIRONMENT_URNS.anyOf, payload } });
  const build = (root) => words(root).apply(external("acme:same:v1", {}, { service: service.address }));
  const { pipeline } = await expanded(build, { environment: "process", sparkMaster: "local[2]" });
  expect(Object.values(pipeline.components.environments).map(workerPoolOf)).toContain("localhost:5");
});
