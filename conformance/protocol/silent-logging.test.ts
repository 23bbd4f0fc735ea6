import { once } from "node:events";
import { createServer } from "node:http2";
import { expect, it, onTestFinished } from "vitest";
import { connectToRunner } from "../../sdk-harness/boot/grpc-connection.js";
import { garbageCollector } from "../soak/memory-sample.js";

it("keeps nothing of the log lines that it has sent to a runner that sends no headers back, as Java's do not", async () => {
  const sessions = [];
  const server = createServer()
    .on("session", (session) => sessions.push(session))
    .on("stream", (stream) => stream.on("error", () => {}).resume());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const address = `127.0.0.1:${server.address().port}`;
  const connection = await connectToRunner("w1", { control: address, logging: address });
  const logging = connection.logging().on("error", () => {});
  onTestFinished(() => {
    connection.close();
    for (const session of sessions) session.destroy();
    server.close();
  });
  const collectGarbage = garbageCollector();
  function buffered() {
    collectGarbage();
    collectGarbage();
    return process.memoryUsage().arrayBuffers;
  }

  const before = buffered();
  for (let line = 0; line < 2_000; line++) {
    await new Promise((resolve) => logging.write({ logEntries: [{ message: `line ${line}` }] }, resolve));
    // As in a real job, other work uses up Node's pool of small buffers between one line and the next.
    for (let used = 0; used < Buffer.poolSize; used += 1_000) Buffer.allocUnsafe(1_000);
  }
  expect(logging.destroyed).toBe(false);
  expect(buffered() - before).toBeLessThan(4 * 2 ** 20);
});
