import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { beamline } from "../../cli/fixtures/beamline.js";
import { startJobServer } from "../../runner-bridge/launchers/job-server.js";
import { startDataflowStandIn } from "./dataflow-stand-in.js";
import { discoveryCheck } from "./discovery-document.js";
import { buildWordCount, imageEntryPoint, linesIn, succeed, WORD_COUNTS } from "./fixtures/word-count-project.js";
import { execute } from "./stand-in-executor.js";

const folder = mkdtempSync(join(tmpdir(), "dataflow-"));
let bundle;
let checks;
let service;

beforeAll(async () => {
  checks = { dataflow: discoveryCheck("dataflow.v1b3"), storage: discoveryCheck("storage.v1") };
  const [built, entryPoint, prism] = await Promise.all([
    buildWordCount(folder),
    imageEntryPoint(folder),
    startJobServer("prism"),
  ]);
  bundle = built;
  const onJob = (job, objects) => execute(job, objects, { endpoint: prism.endpoint, entryPoint, folder });
  service = await startDataflowStandIn({ folder, checks, onJob });
  return async () => {
    service.close();
    await prism.stop();
    rmSync(folder, { recursive: true });
  };
});

const place = () => ["--project", "p", "--region", "r", "--dataflow-endpoint", service.url];
const environment = () => ({
  env: { GOOGLE_APPLICATION_CREDENTIALS: service.keyFile, OUTPUT: join(folder, "out", "counts") },
});
function run(flags = "") {
  const staging = [
    "--staging-location",
    "gs://bucket/staging",
    "--storage-endpoint",
    service.url,
    "--worker-image",
    "worker:1",
  ];
  return beamline(
    ["run", bundle, "--runner", "dataflow", ...place(), ...staging, ...flags.split(" ").filter(Boolean)],
    environment(),
  );
}

it("prints a request that the published API allows, with every option, and calls nothing", async () => {
  const { code, stdout } = await run(
    "--dry-run --streaming --streaming-engine --job-name words --num-workers 2 --max-workers 5 --autoscaling throughput " +
      "--machine-type n2-standard-4 --disk-size 50 --subnetwork regions/r/subnetworks/s --private-ips --label team=data " +
      "--service-account worker@p.invalid --temp-location gs://bucket/tmp --runner-option experiments=mine",
  );
  const request = JSON.parse(stdout);
  const create = new URL(`${service.url}/v1b3/projects/p/locations/r/jobs`);
  expect(checks.dataflow("POST", create, request)).toEqual([]);
  expect(
    checks.dataflow("POST", create, { ...request, type: "STREAM", environment: { workerPools: [{ workers: 1 }] } }),
  ).toEqual(["request.type cannot be STREAM", "request.environment.workerPools.0.workers is not in the API"]);
  expect(request).toMatchObject({ name: "words", type: "JOB_TYPE_STREAMING", labels: { team: "data" } });
  expect(request.environment).toMatchObject({
    serviceAccountEmail: "worker@p.invalid",
    tempStoragePrefix: "storage.googleapis.com/bucket/tmp",
    experiments: expect.arrayContaining(["use_runner_v2", "enable_streaming_engine", "mine"]),
    workerPools: [
      {
        numWorkers: 2,
        autoscalingSettings: { algorithm: "AUTOSCALING_ALGORITHM_BASIC", maxNumWorkers: 5 },
        machineType: "n2-standard-4",
        ipConfiguration: "WORKER_IP_PRIVATE",
        sdkHarnessContainerImages: [{ containerImage: "worker:1", useSingleCorePerContainer: true }],
      },
    ],
  });
  expect([code, service.jobs, service.objects.size]).toEqual([0, [], 0]);
});

it("runs what was staged through the image's boot program, and reports its metrics", async () => {
  const { code, stderr } = await run("--worker-heap 256");
  expect(stderr).toMatch(/^Filter +words +4$/m);
  expect(linesIn(join(folder, "out"))).toEqual(WORD_COUNTS);
  expect(code).toBe(0);
});

it("detaches, and tells later why the job failed", async () => {
  const { code, stdout } = await run("--detach --job-name failing --worker-env FAIL=boom");
  expect([code, stdout]).toEqual([0, `${service.jobs.at(-1).id}\n`]);
  const logs = await beamline(["jobs", "logs", "failing", "--follow", ...place()], environment());
  expect(logs.stdout).toMatch(/^error: Step "Filter" failed: boom\n.*main\.ts:14:/);
  expect(logs.code).toBe(1);
  expect(await succeed(["jobs", "list", ...place()], environment())).toMatch(/^job-\d +failing +failed$/m);
});
