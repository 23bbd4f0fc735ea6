import { expect, it } from "vitest";
import { parseRunnerFlags } from "./runner-flags.js";
import { checkRunnerOptions } from "./runner-settings.js";

const DATAFLOW = { project: "p", region: "r", stagingLocation: "gs://bucket/s", workerImage: "image" };

it("reads flags as their types", () => {
  const given = {
    parallelism: ["2", "4"],
    detach: true,
    checkpointInterval: "500",
    workerEnv: ["A=b=c", "__proto__="],
    runnerOptions: ["experiments=a", "experiments=b", "x=1"],
    verbose: true,
  };
  expect(JSON.stringify(parseRunnerFlags(given))).toBe(
    '{"detach":true,"runnerOptions":{"experiments":["a","b"],"x":"1"},"workerEnv":{"A":"b=c","__proto__":""},"parallelism":4,"checkpointInterval":500}',
  );
});

it.each([
  ["flink", {}, "loopback"],
  ["flink", { workerPool: "[::1]:50000" }, "external"],
  ["spark", { workerCommand: "/opt/worker" }, "process"],
  ["prism", { workerImage: "worker:1" }, "docker"],
  ["dataflow", DATAFLOW, "docker"],
])("on %s, %j means the %s environment", (runner, options, environment) => {
  expect(checkRunnerOptions(runner, options)).toEqual({ ...options, environment });
});

it.each([
  ["flink", parseRunnerFlags({ parallelism: "many" }), "--parallelism must be a whole number, 1 or more; got 'many'."],
  ["flink", parseRunnerFlags({ runnerOptions: "novalue" }), "--runner-option must be names with values"],
  ["flink", { parallelism: 0 }, "1 or more"],
  ["flink", { endpoint: "localhost" }, "--endpoint must be a host and a port"],
  ["flink", { endpoint: "localhost:99999" }, "--endpoint must be a host and a port"],
  ["flink", { checkpointInterval: "soon" }, "--checkpoint-interval must be a duration"],
  ["flink", { jobServerJar: "missing.jar" }, "--job-server-jar must be a file that exists"],
  [
    "spark",
    { stateBackend: "rocksdb" },
    "--state-backend does nothing on the spark runner: leave it out, or use --runner flink.",
  ],
  ["embedded", { endpoint: "localhost:1" }, "use --runner flink, spark, or prism"],
  ["embedded", { environment: "process" }, "has no process environment"],
  ["flink", { environment: "external" }, "needs --worker-pool"],
  ["flink", { environment: "docker" }, "need --worker-image"],
  ["flink", { environment: "process", workerPool: "localhost:1" }, "--worker-pool is for --environment external"],
  ["flink", { tls: true }, "--tls needs --endpoint."],
  ["spark", { endpoint: "localhost:1", sparkMaster: "local" }, "cannot go with --endpoint"],
  ["flink", { detach: true, endpoint: "localhost:1" }, "would end the job's loopback workers"],
  ["flink", { detach: true, environment: "process" }, "would end the job server"],
  ["flink", { detach: true, environment: "process", flinkMaster: "localhost:1" }, "give --artifacts-dir"],
  ["flink", { allowDroppedState: true }, "needs --from-savepoint"],
  ["dataflow", { workerImage: "i", region: "r" }, "Dataflow needs --project and --staging-location."],
  ["dataflow", { ...DATAFLOW, environment: "loopback" }, "only in containers"],
  ["dataflow", { ...DATAFLOW, project: "p/../q" }, "--project must be"],
  ["dataflow", { ...DATAFLOW, jobName: "My Job" }, "lower-case letters"],
  ["dataflow", { ...DATAFLOW, update: true }, "--update needs --job-name."],
  ["dataflow", { ...DATAFLOW, numWorkers: 5, maxWorkers: 2 }, "more than --max-workers"],
])("on %s, refuses %j", (runner, options, message) => {
  const error = expect.objectContaining({ code: "usage", message: expect.stringContaining(message) });
  expect(() => checkRunnerOptions(runner, options)).toThrow(error);
});
