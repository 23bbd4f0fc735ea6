import { once } from "node:events";
import { createServer } from "node:http2";
import { expect, it, onTestFinished, vi } from "vitest";
import { connectToRunner } from "../../sdk-harness/boot/grpc-connection.js";

it("sends no keepalive ping in an hour of silence, as Java's runners drop a worker that does", async () => {
  const seen = { sessions: [], streams: 0, pings: 0 };
  const server = createServer()
    .on("session", (session) => seen.sessions.push(session.on("ping", () => seen.pings++)))
    .on("stream", (stream) => {
      stream.on("error", () => {}).respond({ "content-type": "application/grpc" });
      seen.streams++;
    });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = `127.0.0.1:${server.address().port}`;

  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  const connection = await connectToRunner("w1", { control: address });
  onTestFinished(() => {
    connection.close();
    for (const session of seen.sessions) session.destroy();
    server.close();
  });
  for (const stream of [connection.control(), connection.data(address), connection.state(address)]) {
    stream.on("error", () => {});
  }
  while (seen.streams < 3) await once(server, "stream");

  await vi.advanceTimersByTimeAsync(3_600_000);
  // The answer to a ping of ours comes after any that the worker has sent.
  const ping = (session) => new Promise((resolve) => session.ping(resolve));
  expect(await Promise.all(seen.sessions.map(ping))).toEqual([null, null, null]);
  expect(seen.pings).toBe(0);
});
