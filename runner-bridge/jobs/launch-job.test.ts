import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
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

async function launch({ runner = "flink", ...options }, pipeline = {}) {
  const settings = checkRunnerOptions(runner, options);
  const job = await launchJob({ runner, settings, pipeline, pipelineOptions: {}, onProgress() {} });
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

  it("leave out what keeps a loopback worker between Spark's stages", async () => {
    expect(await sent({})).not.toHaveProperty("environment_cache_millis");
    expect(await sent({ runner: "spark" })).toEqual(expect.objectContaining({ environment_cache_millis: "10000" }));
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

describe("a stream on Flink whose input may end", () => {
  const deployed = { workerPool: "localhost:1", jobName: "orders" };
  async function start(options, pipeline) {
    const lines = [];
    const settings = checkRunnerOptions("flink", { endpoint: (await mockJobServer()).address, ...options });
    const onProgress = (line) => lines.push(line);
    return { lines, job: await launchJob({ runner: "flink", settings, pipeline, pipelineOptions: {}, onProgress }) };
  }

  it.each([
    [deployed, ENDLESS, /idle until it is cancelled.*--flink-master/],
    [{ ...deployed, detach: true }, ENDLESS, /idle until it is cancelled.*--detach/],
    [{ ...deployed, streaming: true }, { requirements: [REQUIREMENT_URNS.stableInput] }, /stop after 30 s/],
    [{}, ENDLESS, /^$/],
    [deployed, {}, /^$/],
  ])("says so if nobody can finish it (%#)", async (options, pipeline, notice) => {
    const { lines, job } = await start(options, pipeline);
    await job.wait();
    expect(lines.join()).toMatch(notice);
  });

  /** A cluster whose one job has read all its input, and runs until a savepoint is given as `outcome`. */
  async function idleCluster(outcome) {
    let [listings, completed, status] = [0, 0, "RUNNING"];
    const answers = {
      "/jobs/overview": () => ({ jobs: listings++ === 0 ? [] : [{ jid: "j", name: "orders", state: status }] }),
      "/jobs/j/status": () => ({ status }),
      "/jobs/j": () => ({ vertices: [] }),
      "/jobs/j/checkpoints": () => ({ counts: { completed: 5 * completed++ } }),
      "/jobs/j/stop": () => ({ "request-id": "r" }),
      "/jobs/j/savepoints/r": () => {
        if (outcome.location) status = "FINISHED";
        return { status: { id: "COMPLETED" }, operation: outcome };
      },
      "/jobs/j?mode=cancel": () => {
        status = "CANCELED";
      },
    };
    const server = createServer(({ url }, response) => response.end(JSON.stringify(answers[url]?.() ?? {})));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close().closeAllConnections());
    return { ...deployed, detach: true, flinkMaster: `127.0.0.1:${server.address().port}` };
  }

  it("is finished by whoever waits for it after detaching", async () => {
    const { job } = await start(await idleCluster({ location: "file:///savepoint" }), ENDLESS);
    await job.wait();
    expect(await job.state()).toBe("done");
  });

  it("says why, when it cannot be finished", async () => {
    const cause = { "stack-trace": "java.io.IOException: disk full" };
    const { job, lines } = await start(await idleCluster({ "failure-cause": cause }), ENDLESS);
    const ended = expect(job.wait()).rejects.toThrow("cancelled");
    await vi.waitFor(() => expect(lines.at(-1)).toMatch(/cannot finish the job.*disk full/), 30_000);
    await job.cancel();
    await ended;
  });
});

it("warns that loopback workers cannot serve a cluster on other machines", async () => {
  const lines = [];
  withTools({});
  const settings = checkRunnerOptions("spark", { sparkMaster: "spark://cluster.invalid:7077" });
  const onProgress = (line) => lines.push(line);
  await expect(launchJob({ runner: "spark", settings, pipeline: {}, pipelineOptions: {}, onProgress })).rejects.toThrow(
    "Java is needed",
  );
  expect(lines).toEqual([expect.stringMatching(/If cluster\.invalid:7077 is another, give --worker-pool/)]);
});

it("keeps its own job server up after an abort, so that the job can be cancelled through it", async () => {
  let state = "RUNNING";
  const server = await mockJobServer({
    getState: () => ({ state }),
    getMessageStream: () => [{ stateResponse: { state } }],
    cancel() {
      state = "CANCELLED";
      return {};
    },
  });
  const home = withTools({
    java: `echo $$ > "$TEST_HOME/pid"; echo "JobService started on ${server.address}"; sleep 600`,
  });
  const jobServerJar = join(home, "a.jar");
  writeFileSync(jobServerJar, "");
  const settings = checkRunnerOptions("spark", { jobServerJar });
  const abort = new AbortController();
  const job = await launchJob({
    runner: "spark",
    settings,
    pipeline: {},
    pipelineOptions: {},
    onProgress() {},
    signal: abort.signal,
  });
  abort.abort();
  // Time enough to have died, had it been killed.
  await sleep(300);
  expect(process.kill(Number(readFileSync(join(home, "pid"), "utf8")), 0)).toBe(true);
  await job.cancel();
  await expect(job.wait()).rejects.toThrow("The job was cancelled.");
});
