import { once } from "node:events";
import { createServer } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { frameError } from "../../../sdk-harness/error-report.js";
import { readMetrics } from "../../job-metrics.js";
import { flinkJob } from "./flink-job.js";
import { flinkRest } from "./flink-rest.js";
import { stopWithSavepoint } from "./savepoint.js";

/** A cluster that gives each path's answers in turn, and repeats the last. */
async function cluster(answers) {
  const server = createServer(({ url }, response) => {
    const turns = answers[url.split("?")[0].replace("/jobs/j", "")];
    const answer = turns.length > 1 ? turns.shift() : turns[0];
    response.writeHead(answer.errors ? 500 : 200).end(JSON.stringify(answer));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return flinkRest(`127.0.0.1:${server.address().port}`);
}

const history = (...causes) => ({
  exceptionHistory: {
    entries: causes
      .map((cause, index) => ({ timestamp: index + 1, stacktrace: `java.io.IOException: ${cause}\n\tat A.b(A.java)` }))
      .reverse(),
  },
});

it("tells of each restart once, outlasts a change of job manager, and ends with the last cause", async () => {
  const rest = await cluster({
    "/status": [{ status: "RESTARTING" }, { errors: ["leader election"] }, { status: "RUNNING" }, { status: "FAILED" }],
    "/exceptions": [history("machine lost"), history("machine lost"), history("machine lost", frameError("boom"))],
  });
  const events = [];
  await expect(flinkJob(rest, "j", (event) => events.push(event.state ?? event.text)).wait()).rejects.toThrow(/^boom$/);
  expect(events).toEqual([expect.stringMatching(/A task failed: machine lost \(IOException\)$/), "running", "failed"]);
});

it("says why a savepoint failed, without the trace", async () => {
  const cause = { "stack-trace": "java.io.IOException: disk full\n\tat A.b(A.java)" };
  const rest = await cluster({
    "/stop": [{ "request-id": "r" }],
    "/savepoints/r": [{ status: { id: "COMPLETED" }, operation: { "failure-cause": cause } }],
  });
  await expect(stopWithSavepoint(rest, "j", undefined)).rejects.toThrow(
    /^No savepoint could be taken.*: disk full \(IOException\)$/,
  );
});

it("adds up a running job's metrics over its subtasks", async () => {
  const metrics = [
    { id: "0.[1]Tally.user_bad_rows", value: "3" },
    { id: "1.[1]Tally.user_bad_rows", value: "4" },
    { id: "1.[1]Tally.user_sizes", value: "DistributionResult{sum=2016, count=64, min=0, max=63}" },
  ];
  const rest = await cluster({
    "": [{ vertices: [{ id: "v" }] }],
    "/accumulators": [{}],
    "/vertices/v/metrics": [[...metrics, { id: "0.[1]Tally.numRecordsIn" }, { id: "0.Shuffle.Netty.a_b" }], metrics],
  });
  expect(readMetrics(await flinkJob(rest, "j").monitoringInfos())).toMatchObject({
    counters: [{ step: "Tally", namespace: "user", name: "bad_rows", value: 7 }],
    distributions: [{ name: "sizes", sum: 2016, count: 64, min: 0, max: 63 }],
  });
});
