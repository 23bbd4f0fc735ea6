import { once } from "node:events";
import { createServer } from "node:http2";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { SERVICES } from "../descriptors.js";
import { batchingCall } from "./batching-call.js";
import { FrameReader, frame } from "./frames.js";
import { RpcError } from "./rpc-error.js";
import { listen } from "./server.js";

const callTo = (address) => batchingCall(SERVICES.BeamFnState.state, address, "w1");
const failureOf = async (call) => (await once(call.resume(), "error"))[0];

async function served(state) {
  const server = await listen({ BeamFnState: { state } });
  onTestFinished(() => server.close(0));
  return { server, call: callTo(server.address) };
}

test("frames come apart again wherever the chunks end", () => {
  expect(frame([Uint8Array.of(7), new Uint8Array()]).toString("hex")).toBe("0000000001070000000000");
  const property = fc.property(fc.array(fc.uint8Array()), fc.integer({ min: 1, max: 40 }), (messages, size) => {
    const bytes = frame(messages);
    const reader = new FrameReader();
    const read = [];
    for (let at = 0; at < bytes.length; at += size) read.push(...reader.read(bytes.subarray(at, at + size)));
    expect(read.map((message) => new Uint8Array(message))).toEqual(messages);
    expect(reader.isInMessage).toBe(false);
  });
  fc.assert(property, { seed: 1 });
});

test("small and large messages go both ways in order, and the call ends cleanly", async () => {
  const { call } = await served((stream, { workerId }) => {
    stream.on("data", ({ id, append }) => stream.write({ id: `${workerId} ${id}`, get: append }));
    stream.on("end", () => stream.end());
  });
  const sizes = Array.from({ length: 2_000 }, (_, index) => (index === 1_000 ? 10_000_000 : 1 + (index % 7)));
  for (const [id, size] of sizes.entries()) call.write({ id: `${id}`, append: { data: new Uint8Array(size) } });
  call.end();
  const answers = [];
  for await (const { id, get } of call) answers.push(`${id} ${get.data.length}`);
  expect(answers).toEqual(sizes.map((size, id) => `w1 ${id} ${size}`));
});

test("a failure keeps its status and text", async () => {
  const { call } = await served((stream) => void stream.destroy(new RpcError("NOT_FOUND", "no state for 100% of é")));
  expect(await failureOf(call)).toMatchObject({ status: "NOT_FOUND", message: "no state for 100% of é" });
});

test("abandoning the call tells the server", async () => {
  let signal: AbortSignal;
  const { call } = await served((stream, context) => {
    signal = context.signal;
    stream.write({ id: "hello" });
  });
  await once(call, "data");
  call.destroy();
  await expect.poll(() => signal.aborted, { timeout: 30_000 }).toBe(true);
});

test("a server that goes away, or is not there, is an error", async () => {
  const { server, call } = await served((stream) => void stream.write({ id: "hello" }));
  await once(call, "data");
  const [failure] = await Promise.all([failureOf(call), server.close(0)]);
  expect(failure).toBeInstanceOf(RpcError);
  expect(await failureOf(callTo(server.address))).toMatchObject({ status: "UNAVAILABLE" });
});

test.each([
  ["00000000090a", /cut off/],
  ["0100000000", /compressed/],
  ["0000000001ff", /not a StateResponse/],
])("the answer %s is an error", async (hex, message) => {
  const server = createServer().on("stream", (stream) => {
    stream.on("error", () => {}).respond({ ":status": 200, "grpc-status": "0" });
    stream.resume().end(Buffer.from(hex, "hex"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  expect((await failureOf(callTo(`127.0.0.1:${server.address().port}`))).message).toMatch(message);
});
