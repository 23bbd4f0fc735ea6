import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { encodeMessage } from "../../proto/codec.js";
import { ENVIRONMENT_URNS, REQUIREMENT_URNS } from "../../proto/urns.js";
import { fromStruct } from "../../proto/well-known.js";
import { mockJobServer } from "../job-api/fixtures/mock-job-server.js";
import { withTools } from "../launchers/fixtures/fake-tools.js";
import { freePort } from "../launchers/free-port.js";
import { launchJob } from "./launch-job.js";
import { checkRunnerOptions } from "./runner-settings.js";

const ENDLESS = { components: { pcollections: { a: { isBounded: "UNBOUNDED" } } } };

async function launch(options, pipeline = {}) {
  const settings = checkRunnerOptions("flink", options);
  const job = await launchJob({ runner: "flink", settings, pipeline, pipelineOptions: {}, onProgress() {} });
  await job.wait();
  return job;
}

async function mockCluster(version, jobs = []) {
  const server = createServer((_, response) => response.end(JSON.stringify({ "flink-version": version, jobs })));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

describe("on a Flink cluster", () => {
  it("names both versions when the job server would not match", async () => {
    withTools({});
    vi.stubEnv("BEAMLINE_FLINK_VERSION", "1.18.1");
    await expect(launch({ flinkMaster: await mockCluster("1.20.3") })).rejects.toThrow(
      /runs Flink 1\.20\.3, but the job server is for Flink 1\.18: set BEAMLINE_FLINK_VERSION=1\.20\.3/,
    );
  });

  it("takes any version with the user's own endpoint or jar", async () => {
    const [flinkMaster, server] = await Promise.all([mockCluster("7.1.0"), mockJobServer()]);
    expect(await (await launch({ flinkMaster, endpoint: server.address })).state()).toBe("done");
    const jobServerJar = join(
      withTools({ java: `echo "JobService started on ${server.address}"; sleep 600` }),
      "server.jar",
    );
    writeFileSync(jobServerJar, "");
    expect(await (await launch({ flinkMaster, jobServerJar })).state()).toBe("done");
  });

  it("refuses a cluster that is down, and a name that is running, before it starts anything", async () => {
    withTools({});
    await expect(launch({ flinkMaster: `127.0.0.1:${await freePort()}` })).rejects.toThrow(
      /^No Flink cluster answers at/,
    );
    const flinkMaster = await mockCluster("1.20.0", [{ jid: "abc", name: "twin", state: "RESTARTING" }]);
    await expect(launch({ flinkMaster, jobName: "twin" })).rejects.toThrow(/"twin" is already running on \S+, as abc/);
  });
});

describe("Flink's options", () => {
  async function sent(options, pipeline) {
    let names;
    function prepare({ pipelineOptions }) {
      names = Object.entries(fromStruct(pipelineOptions)).map(([name, value]) => [name.split(":")[2], value]);
      return {};
    }
    await launch({ ...options, endpoint: (await mockJobServer({ prepare })).address }, pipeline);
    return Object.fromEntries(names);
  }

  it("checkpoint a deployed stream, which restarts and keeps its sources up", async () => {
    const options = await sent(
      { workerPool: "localhost:1", stateBackend: "rocksdb", checkpointStorage: "/data/my checkpoints" },
      ENDLESS,
    );
    expect(options).toMatchObject({
      streaming: true,
      checkpointing_interval: "10000",
      state_backend: "rocksdb",
      state_backend_storage_path: "file:///data/my%20checkpoints",
    });
    expect(options).not.toHaveProperty("number_of_execution_retries");
    expect(options).not.toHaveProperty("shutdown_sources_after_idle_ms");
  });

  it("let a trial fail at once, and give way to the user's own", async () => {
    const options = await sent({ streaming: true, parallelism: 2, runnerOptions: { parallelism: 3 } });
    expect(options).toMatchObject({ number_of_execution_retries: "0", parallelism: "3" });
    expect(await sent({})).not.toHaveProperty("checkpointing_interval");
  });

  it.each([
    [{ fromSavepoint: "x" }, {}, "--from-savepoint is for streaming jobs"],
    [{ stateBackend: "rocksdb" }, ENDLESS, "needs --checkpoint-storage"],
    [{ checkpointInterval: 0 }, { ...ENDLESS, requirements: [REQUIREMENT_URNS.stableInput] }, "cannot be 0"],
  ])("refuse %j", async (options, pipeline, message) => {
    await expect(sent(options, pipeline)).rejects.toThrow(message);
  });
});

it("names a step that needs Docker where there is no engine, and says how to do without", async () => {
  withTools({ docker: "echo 'Cannot connect to the Docker daemon' >&2; exit 1" });
  const java = {
    urn: ENVIRONMENT_URNS.docker,
    payload: encodeMessage("DockerPayload", { containerImage: "beam_java:1" }),
  };
  const components = { environments: { java }, transforms: { a: { uniqueName: "Sql/Query", environmentId: "java" } } };
  await expect(launch({}, { components })).rejects.toThrow(
    /^Step "Sql\/Query" runs in the container beam_java:1, .*--alsoStartLoopbackWorker/,
  );
});
