import { createHash } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, it, vi } from "vitest";
import { beamline } from "../../cli/fixtures/beamline.js";
import { decodeMessage } from "../../proto/codec.js";
import { ARTIFACT_URNS, ENVIRONMENT_URNS } from "../../proto/urns.js";
import { openGoogleApi } from "../../runner-bridge/dataflow/google-api.js";
import { workerEnvironment } from "../../runner-bridge/environments/worker-environment.js";
import { readMetrics } from "../../runner-bridge/job-metrics.js";
import { launchJob } from "../../runner-bridge/jobs/launch-job.js";
import { checkRunnerOptions } from "../../runner-bridge/jobs/runner-settings.js";
import { frameError } from "../../sdk-harness/error-report.js";
import { startDataflowStandIn } from "./dataflow-stand-in.js";

const folder = mkdtempSync(join(tmpdir(), "dataflow-"));
const CODE = "the bundle";
let service;

beforeAll(async () => {
  writeFileSync(join(folder, "worker.mjs"), CODE);
  service = await startDataflowStandIn({ folder });
});
beforeEach(() => {
  vi.stubEnv("GOOGLE_APPLICATION_CREDENTIALS", service.keyFile);
  service.jobs.length = 0;
  service.objects.clear();
});
afterAll(() => {
  service.close();
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

async function launch(options = {}, { onEvent, otherEnvironment } = {}) {
  const place = { project: "p", region: "r", dataflowEndpoint: service.url, storageEndpoint: service.url };
  const settings = checkRunnerOptions("dataflow", {
    ...place,
    stagingLocation: "gs://bucket/staging/",
    workerImage: "image:1",
    ...options,
  });
  const files = [{ name: "worker.mjs", path: join(folder, "worker.mjs") }];
  const ours = await workerEnvironment(settings, { files, capabilities: ["can"] });
  const transforms = { a: { uniqueName: "Foreign", environmentId: "other" } };
  const pipeline = { components: { transforms, environments: { ours, other: otherEnvironment ?? ours } } };
  return launchJob({ runner: "dataflow", settings, pipeline, pipelineOptions: {}, onEvent, onProgress() {} });
}

const say = (job, second, importance, messageText) =>
  job.messages.push({
    id: messageText,
    time: `2030-01-01T00:00:0${second}Z`,
    messageImportance: `JOB_MESSAGE_${importance}`,
    messageText,
  });

it("stages each file once, and then a pipeline that refers to it by URL and hash", async () => {
  await launch();
  const [[fileUrl, file], [pipelineUrl, pipeline], ...others] = service.objects;
  expect([String(file), others]).toEqual([CODE, []]);
  expect(pipelineUrl).toMatch(/^gs:\/\/bucket\/staging\/beamline-[\w-]+\/pipeline\.pb$/);
  const [artifact] = decodeMessage("Pipeline", pipeline).components.environments.ours.dependencies;
  expect(artifact).toMatchObject({ typeUrn: ARTIFACT_URNS.url, roleUrn: ARTIFACT_URNS.stagingTo });
  const sha256 = createHash("sha256").update(CODE).digest("hex");
  expect(decodeMessage("ArtifactUrlPayload", artifact.typePayload)).toEqual({ url: fileUrl, sha256 });
});

it("starts one job although the service is busy and an answer is lost", async () => {
  service.inject(/^POST \/upload/, 503);
  service.inject(/^POST \/v1b3/, 429, "lost answer");
  const job = await launch();
  expect(service.jobs.map(({ id }) => id)).toEqual([job.id]);
});

it("gives up on a service that stays down, and does not repeat what was refused", async () => {
  const api = await openGoogleApi("p", 1);
  const list = () => api({ method: "GET", url: `${service.url}/v1b3/projects/p/locations/r/jobs`, action: "list" });
  service.inject(/^GET/, ...Array(9).fill(500), 403);
  await expect(list()).rejects.toThrow("Google Cloud could not list in 9 attempts: Injected fault 500 (HTTP 500).");
  await expect(list()).rejects.toThrow("Google Cloud could not list: Injected fault 403 (HTTP 403).");
});

it("refuses a name that is in use, unless the job is to be updated", async () => {
  const options = { jobName: "stream", streaming: true };
  await expect(launch({ ...options, update: true })).rejects.toThrow('no running job named "stream"');
  const first = await launch(options);
  await expect(launch(options)).rejects.toThrow(`already running, as ${first.id}`);
  await launch({ ...options, update: true });
  await first.wait();
  expect(await first.state()).toBe("updated");
});

it("reports each message once across pages and polls, and waits for the reason of a failure", async () => {
  const events = [];
  const job = await launch({}, { onEvent: (event) => events.push(event.state ?? event.text) });
  const [remote] = service.jobs;
  for (const text of ["a", "b", "c"]) say(remote, 1, "BASIC", text);
  const outcome = job.wait().catch((error) => error);
  await vi.waitFor(() => expect(events).toContain("starting"), 30_000);
  say(remote, 1, "WARNING", "d");
  remote.currentState = "JOB_STATE_FAILED";
  await vi.waitFor(() => expect(events).toContain("failed"), 30_000);
  say(remote, 2, "ERROR", `generic::unknown: ${frameError('Step "A" failed: boom')}`);
  expect((await outcome).message).toBe('Step "A" failed: boom');
  expect(events.filter((text) => text.length === 1)).toEqual(["a", "b", "c", "d"]);
});

it("reads the user's metrics, committed before tentative", async () => {
  const job = await launch();
  const name = (name, more) => ({ origin: "user", name, context: { step: "S", namespace: "n", ...more } });
  service.jobs[0].metrics = [
    { name: name("seen"), scalar: 3 },
    { name: name("seen", { tentative: "true" }), scalar: 5 },
    { name: name("size", { tentative: "true" }), distribution: { count: 2, sum: "-7", min: -8, max: 1 } },
    { name: { origin: "dataflow/v1b3", name: "TotalVcpuTime" }, scalar: 9 },
  ];
  expect(readMetrics(await job.monitoringInfos())).toMatchObject({
    counters: [{ step: "S", namespace: "n", name: "seen", value: 3 }],
    distributions: [{ name: "size", count: 2, sum: -7, min: -8, max: 1 }],
  });
});

it("lists and drains from the command line, and drains only streams", async () => {
  const batch = await launch();
  await launch({ jobName: "stream", streaming: true });
  await launch();
  await expect(batch.drain()).rejects.toThrow("drains only streaming jobs");
  await batch.cancel();
  const jobs = (...args) =>
    beamline(["jobs", ...args, "--project", "p", "--region", "r", "--dataflow-endpoint", service.url]);
  expect(await jobs("drain", "stream")).toMatchObject({ code: 0, stdout: "drained\n" });
  const listed = JSON.parse((await jobs("list", "--json")).stdout);
  expect(listed.map(({ state }) => state)).toEqual(["starting", "drained", "cancelled"]);
});

it("says what is missing before it stages anything", async () => {
  const otherEnvironment = { urn: ENVIRONMENT_URNS.external };
  await expect(launch({}, { otherEnvironment })).rejects.toThrow('Step "Foreign" has no container to run in');
  vi.stubEnv("GOOGLE_APPLICATION_CREDENTIALS", join(folder, "absent.json"));
  await expect(launch()).rejects.toThrow(/^No Google Cloud credentials could be used: run `gcloud auth/);
  expect(service.objects.size).toBe(0);
});
