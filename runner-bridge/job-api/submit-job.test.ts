import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import { fromStruct } from "../../proto/well-known.js";
import { frameError } from "../../sdk-harness/error-report.js";
import { fileArtifact } from "../environments/staged-files.js";
import { freePort } from "../launchers/free-port.js";
import { findExecutable } from "../launchers/tools.js";
import { mockJobServer } from "./fixtures/mock-job-server.js";
import { connectOptions } from "./job-endpoint.js";
import { stagingAddress, submitJob } from "./submit-job.js";

const home = mkdtempSync(join(tmpdir(), "submit-"));
afterAll(() => rmSync(home, { recursive: true }));

const submit = ({ address }, more = {}) =>
  submitJob({ endpoint: address, pipeline: {}, options: {}, jobName: "j", ...more });
const state = (state) => ({ stateResponse: { state } });
const message = (importance, messageText) => ({
  messageResponse: { importance: `JOB_MESSAGE_${importance}`, messageText },
});
const pipelineWith = (...lists) => ({
  components: { environments: Object.fromEntries(lists.map((dependencies, index) => [index, { dependencies }])) },
});

function artifact(name, contents) {
  writeFileSync(join(home, name), contents);
  return fileArtifact({ name, path: join(home, name) });
}

it("names options as Beam does, and sends whole numbers as text", async () => {
  let sent;
  const server = await mockJobServer({
    prepare({ pipelineOptions }) {
      sent = fromStruct(pipelineOptions);
      return {};
    },
  });
  await submit(server, { options: { parallelism: 4, streaming: true, experiments: ["a"], absent: undefined } });
  expect(sent).toEqual({
    "beam:option:job_name:v1": "j",
    "beam:option:parallelism:v1": "4",
    "beam:option:streaming:v1": true,
    "beam:option:experiments:v1": ["a"],
  });
  await expect(submit(server, { options: { maxBundleSize: 1 } })).rejects.toThrow("snake_case");
});

describe("staging", () => {
  it("answers requests that come together in order, for every environment, before the job starts", async () => {
    const contents = [randomBytes(2_500_000), Buffer.alloc(0), Buffer.from("small")];
    const artifacts = await Promise.all(contents.map((bytes, index) => artifact(`file-${index}`, bytes)));
    const received = [];
    async function reverseArtifactRetrievalService(stream) {
      let chunks = [];
      for await (const { stagingToken, resolveArtifactResponse, getArtifactResponse, isLast } of stream) {
        if (stagingToken === "token") stream.write({ resolveArtifact: { artifacts } });
        for (const artifact of resolveArtifactResponse?.replacements ?? []) stream.write({ getArtifact: { artifact } });
        if (!isLast) chunks.push(getArtifactResponse?.data ?? Buffer.alloc(0));
        else if (received.push(Buffer.concat(chunks)) === artifacts.length) stream.end();
        else chunks = [];
      }
    }
    const server = await mockJobServer(
      { run: () => ({ jobId: `after ${received.length}` }) },
      { reverseArtifactRetrievalService },
    );
    const job = await submit(server, { pipeline: pipelineWith(artifacts.slice(0, 2), artifacts.slice(2)) });
    expect(job.id).toBe("after 3");
    expect(received.map((bytes, index) => bytes.equals(contents[index]))).toEqual([true, true, true]);
  });

  it("serves no file that is not the job's, and names one that has gone", async () => {
    const [own, other] = await Promise.all([artifact("own", "x"), artifact("other", "y")]);
    const asking = (artifact) =>
      mockJobServer({}, { reverseArtifactRetrievalService: (stream) => stream.write({ getArtifact: { artifact } }) });
    const pipeline = pipelineWith([own]);
    await expect(submit(await asking(other), { pipeline })).rejects.toThrow(
      /other, which is not one of the job's files/,
    );
    rmSync(join(home, "own"));
    await expect(submit(await asking(own), { pipeline })).rejects.toThrow(/needs .*own, which cannot be read/);
  });

  it.each([
    ["localhost:8098", "jobs.example:8098"],
    ["0.0.0.0:8098", "jobs.example:8098"],
    ["staging.example:1", "staging.example:1"],
    [undefined, "jobs.example:8099"],
  ])("reads the advertised address %s as %s", (advertised, expected) => {
    expect(stagingAddress("jobs.example:8099", advertised)).toBe(expected);
  });
});

describe("a job that does not start", () => {
  it("says in one sentence that nothing answers", async () => {
    const address = `127.0.0.1:${await freePort()}`;
    await expect(submit({ address })).rejects.toThrow(new RegExp(`^No job server answers at ${address}: [^.]+\\.$`));
  });

  it("finds the reason for a bare refusal in the server's log", async () => {
    const refusing = await mockJobServer({ run: () => Promise.reject(new RpcError("INVALID_ARGUMENT", "")) });
    const log = "WARN validation\njava.lang.IllegalArgumentException: Transform x has no input\n\tat A.b(A.java:1)";
    const server = { exited: new Promise(() => {}), logTail: () => log };
    await expect(submit(refusing, { server })).rejects.toThrow("could not start the job: Transform x has no input");
    await expect(submit(refusing)).rejects.toThrow("the reason is only in its own log");
  });
});

describe("waiting", () => {
  const jobWith = async (handlers, more) => submit(await mockJobServer(handlers), more);
  async function* runningForEver(_, { signal }) {
    yield state("RUNNING");
    await once(signal, "abort");
  }

  it("reports each state and message once across a broken stream, and keeps the metrics", async () => {
    const history = [state("STOPPED"), state("STARTING"), state("RUNNING"), message("BASIC", "one")];
    let calls = 0;
    function* getMessageStream() {
      yield* history;
      if (calls++ === 0) throw new RpcError("UNAVAILABLE", "proxy restarted");
      yield* [message("WARNING", "two"), state("DONE")];
    }
    const metrics = { attempted: [{ urn: "attempted" }], committed: [{ urn: "committed" }] };
    const server = await mockJobServer({ getMessageStream, getJobMetrics: () => ({ metrics }) });
    const events = [];
    const job = await submit(server, { onEvent: (event) => events.push(event.state ?? event.text) });
    await job.wait();
    await server.close(0);
    expect(events).toEqual(["starting", "running", "one", "two", "done"]);
    expect(await job.state()).toBe("done");
    expect(await job.monitoringInfos()).toEqual([{ urn: "committed" }]);
    await job.cancel();
  });

  it("takes a reason that comes after the failed state", async () => {
    const report = frameError('Step "Parse" failed: boom\n    at parse.ts:3:1');
    const job = await jobWith({ getMessageStream: () => [state("FAILED"), message("ERROR", `bundle 3: ${report}`)] });
    await expect(job.wait()).rejects.toMatchObject({
      message: 'Step "Parse" failed: boom\n    at parse.ts:3:1',
      step: "Parse",
    });
  });

  it("never takes a stream that just ends for success", async () => {
    const job = await jobWith({ getMessageStream: () => [state("RUNNING")], getState: () => ({ state: "CANCELLED" }) });
    await expect(job.wait()).rejects.toThrow("The job was cancelled.");
  });

  it("fails when the server goes away", async () => {
    const server = await mockJobServer({ getMessageStream: runningForEver });
    const job = await submit(server, { patienceMs: 0, onEvent: () => server.close(0) });
    await expect(job.wait()).rejects.toThrow(/^The job server at \S+ stopped answering/);
  });

  it("fails with the last words of a server of ours that dies", async () => {
    const server = { exited: Promise.resolve({ code: null, signal: "SIGKILL" }), logTail: () => "out of memory" };
    const job = await jobWith({ getMessageStream: runningForEver }, { server });
    await expect(job.wait()).rejects.toThrow(/^The job server was ended by SIGKILL while .*\n {2}out of memory$/);
  });
});

describe("credentials", () => {
  it("sends a bearer token over TLS, and explains a certificate or a token that is refused", async (context) => {
    if (!findExecutable("openssl")) context.skip("openssl, which makes the test's certificate, is not installed");
    const [key, tlsCa, tokenFile] = ["key.pem", "cert.pem", "token"].map((name) => join(home, name));
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -days 1";
    execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", tlsCa], { stdio: "ignore" });
    writeFileSync(tokenFile, "letmein\n");
    function run(_, call) {
      if (call.header("authorization") !== "Bearer letmein") throw new RpcError("UNAUTHENTICATED", "who are you");
      return { jobId: "secure" };
    }
    const { port } = await mockJobServer({ run }, {}, { tls: { key: readFileSync(key), cert: readFileSync(tlsCa) } });
    const server = { address: `localhost:${port}` };

    const job = await submit(server, { tlsCa, tokenFile });
    await job.wait();
    expect(job.id).toBe("secure");
    await expect(submit(server, { tlsCa })).rejects.toThrow("refused our credentials (who are you)");
    await expect(submit(server, { tls: true, tokenFile })).rejects.toThrow(/^No TLS connection .*self-signed/);
    await expect(submit(server)).rejects.toThrow("whether it needs --tls");
  });

  it("lets no token cross the network in the clear", () => {
    const tokenFile = join(home, "plain-token");
    writeFileSync(tokenFile, "letmein");
    expect(() => connectOptions({ endpoint: "jobs.example:8099", tokenFile })).toThrow("add --tls");
  });
});
