import { once } from "node:events";
import { afterEach, expect, test, vi } from "vitest";
import type { Elements } from "../messages.js";
import { connect, isLoopback } from "./client.js";
import { RpcError } from "./rpc-error.js";
import { listen } from "./server.js";

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  vi.unstubAllEnvs();
  for (const cleanup of cleanups.splice(0)) await cleanup();
});

async function served(service, handlers, options = {}) {
  const server = await listen({ [service]: handlers });
  const client = connect(service, server.address, options);
  cleanups.push(
    () => client.close(),
    () => server.close(0),
  );
  return { server, client };
}

async function all(messages) {
  const seen = [];
  for await (const message of messages) seen.push(message);
  return seen;
}

test("a call carries the worker's id and token to a server on loopback, past any proxy", async () => {
  const proxy = await listen({});
  await proxy.close();
  vi.stubEnv("grpc_proxy", `http://${proxy.address}`);
  vi.stubEnv("no_grpc_proxy", "");
  vi.stubEnv("no_proxy", "");
  const run = (request, call) => ({
    jobId: `${request.preparationId} ${call.workerId} ${call.header("authorization")}`,
  });
  const { server, client } = await served("JobService", { run }, { workerId: "w1", token: "t" });
  expect(server.address).toMatch(/^127\.0\.0\.1:/);
  expect(await client.run({ preparationId: "p" })).toEqual({ jobId: "p w1 Bearer t" });
});

test("failures keep their status and text", async () => {
  const { client } = await served("JobService", {
    run: () => Promise.reject(new RpcError("NOT_FOUND", "no such job")),
    getState: () => new Promise(() => {}),
  });
  await expect(client.run({})).rejects.toMatchObject({ status: "NOT_FOUND", message: "no such job" });
  await expect(client.drain({})).rejects.toMatchObject({ status: "UNIMPLEMENTED" });
  await expect(client.getState({}, { timeoutMs: 20 })).rejects.toMatchObject({ status: "DEADLINE_EXCEEDED" });
  await expect(client.getState({}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ status: "CANCELLED" });
});

test("a dead endpoint and a taken port are errors", async () => {
  const { server, client } = await served("JobService", {});
  await expect(listen({}, { port: server.port })).rejects.toThrow(`Cannot listen on ${server.address}`);
  await server.close();
  await expect(client.run({})).rejects.toMatchObject({ status: "UNAVAILABLE" });
  await expect(client.waitForReady(50)).rejects.toThrow(`Nothing answers at ${server.address}`);
});

test("a stream delivers what came before its failure", async () => {
  const { client } = await served("JobService", {
    *getStateStream() {
      yield { state: "RUNNING" };
      yield { state: "FAILED" };
      throw new Error("lost");
    },
  });
  const states = [];
  const reading = async () => {
    for await (const { state } of client.getStateStream({})) states.push(state);
  };
  await expect(reading()).rejects.toMatchObject({ status: "UNKNOWN", message: "lost" });
  expect(states).toEqual(["RUNNING", "FAILED"]);
});

test("leaving a stream early stops its producer", async () => {
  const stopped = vi.fn();
  const { client } = await served("ArtifactRetrievalService", {
    *getArtifact() {
      try {
        for (;;) yield { data: new Uint8Array(65_536) };
      } finally {
        stopped();
      }
    },
  });
  for await (const _ of client.getArtifact({})) break;
  await vi.waitFor(() => expect(stopped).toHaveBeenCalled(), 30_000);
});

test("a two-way call carries messages far past gRPC's limit, and replies after the caller has finished", async () => {
  const { client } = await served("BeamFnData", {
    async data(stream) {
      for (const message of await all(stream)) stream.write(message);
      stream.end();
    },
  });
  const stream = client.data();
  stream.write({ data: [{ data: new Uint8Array(20 << 20) }] });
  stream.end({ data: [{ isLast: true }] });
  const echoed: Elements[] = await all(stream);
  expect(echoed.map(({ data: [chunk] }) => chunk.data?.length ?? chunk.isLast)).toEqual([20 << 20, true]);
});

test("a two-way call fails with its handler's error", async () => {
  const { client } = await served("BeamFnState", { state: () => Promise.reject(new Error("no state here")) });
  await expect(all(client.state())).rejects.toThrow("no state here");
});

test("each side of a two-way call learns that the other has gone", async () => {
  const accepted = [];
  const { server, client } = await served("BeamFnState", { state: (stream) => accepted.push(stream.resume()) });
  const [first, second] = [client.state(), client.state()];
  await vi.waitFor(() => expect(accepted).toHaveLength(2), 30_000);
  first.destroy();
  await vi.waitFor(() => expect(accepted.map((stream) => stream.destroyed)).toEqual([true, false]), 30_000);
  const failed = once(second, "error");
  await server.close(0);
  expect((await failed)[0]).toBeInstanceOf(RpcError);
});

test("only this machine's addresses count as loopback", () => {
  expect(["localhost:1", "127.0.0.1:80", "[::1]:9", "::1", "localhost"].filter(isLoopback)).toHaveLength(5);
  expect(["localhost.example:1", "127.0.0.1.example:80", "0.0.0.0:1"].filter(isLoopback)).toEqual([]);
});
