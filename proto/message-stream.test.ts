import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { messageStreamPair } from "./fixtures/message-stream-pair.js";

test("a writer is held back until the other end reads, and order is kept", async () => {
  const [near, far] = messageStreamPair<string, number>();
  let sent = 0;
  while (near.write(sent++) && sent < 1_000) await setImmediate();
  expect(sent).toBeLessThan(20);
  near.end();
  const received = [];
  for await (const message of far) received.push(message);
  expect(received).toEqual([...Array(sent).keys()]);
  far.end("reply after the end");
  expect(await near.toArray()).toEqual(["reply after the end"]);
});

test("an end that is destroyed takes the other with it", async () => {
  const [near, far] = messageStreamPair();
  const failures = Promise.all([once(near, "error"), once(far, "error")]);
  const error = new Error("gone");
  near.destroy(error);
  expect(await failures).toEqual([[error], [error]]);
});
