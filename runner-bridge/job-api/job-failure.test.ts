import { expect, it } from "vitest";
import { frameError } from "../../sdk-harness/error-report.js";
import { jobFailure } from "./job-failure.js";

const FRAMES = "\tat org.apache.flink.Task.run(Task.java:1)\n\t... 12 more";
const trace = (cause) =>
  `java.lang.RuntimeException: Pipeline execution failed\n${FRAMES}\nCaused by: ${cause}\n${FRAMES}`;

it.each([
  [
    "the user's own report",
    ["java.lang.IllegalStateException: closed", trace(`java.lang.RuntimeException: ${frameError("boom")}`)],
    "boom",
  ],
  [
    "the innermost cause",
    [trace("java.io.IOException: java.net.SocketException: reset")],
    "The job failed: reset (SocketException)",
  ],
  ["a cause with no message", [trace("java.lang.NullPointerException")], "The job failed: NullPointerException"],
  [
    "all lines of another SDK's error",
    [trace("java.lang.RuntimeException: Traceback:\n  File x\nKeyError: 1")],
    "The job failed: Traceback:\n  File x\nKeyError: 1 (RuntimeException)",
  ],
  ["text that is not Java's", ["stage 3 is stuck\n"], "The job failed: stage 3 is stuck"],
  ["that there is no reason", [], "The job failed, and its runner gave no reason."],
])("shows %s", (_, reports, expected) => {
  expect(jobFailure(reports).message).toBe(expected);
});

it.each([
  [
    'java.io.IOException: Cannot run program "docker": error=2',
    /^The runner tried to start a Docker container.*--environment/,
  ],
  [
    'java.io.IOException: Cannot run program "beamline-worker": error=2',
    /^The runner could not start a worker: --worker-command/,
  ],
])("says what to do about %s", (cause, advice) => {
  expect(jobFailure([trace(cause)]).message).toMatch(advice);
});

it("gives a step's failure the same code as a worker of the submitter's own would", () => {
  expect(jobFailure([frameError('Step "Parse" failed: boom')])).toMatchObject({ code: "step-failed", step: "Parse" });
});
