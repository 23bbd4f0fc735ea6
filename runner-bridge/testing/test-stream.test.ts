import { expect, it } from "vitest";
import { collect, collectWindowed, testStream } from "./index.js";

it("gives its elements in order with their times, and ends by itself", async () => {
  const stream = testStream()
    .add({ value: "a", timestamp: 5 }, { value: new Date(7), timestamp: -1 })
    .watermark(3);
  expect(await collectWindowed((root) => root.apply(stream))).toMatchObject([
    { value: "a", timestamp: 5 },
    { value: new Date(7), timestamp: -1 },
  ]);
  expect(await collect((root) => root.apply(testStream()))).toEqual([]);
});

it("refuses a script that breaks the model", async () => {
  expect(() => testStream().watermark(2).watermark(1)).toThrow(/cannot move its watermark back/);
  expect(() => testStream().add(30)).toThrow(/takes elements such as/);
  expect(() => testStream().add({ value: 1, timestamp: 0.5 })).toThrow(/whole milliseconds; got 0.5/);
  expect(() => testStream().wait("soon")).toThrow(/must be a duration/);
  expect(() => testStream().watermark(Number.POSITIVE_INFINITY).add({ value: 1, timestamp: 0 })).toThrow(/has ended/);
  const uncodable = testStream().add({ value: () => 1, timestamp: 0 });
  await expect(collect((root) => root.apply(uncodable))).rejects.toThrow(/"TestStream\/Events" cannot encode/);
});

it("is refused by name where a runner cannot play it", async () => {
  const waiting = (root) => root.apply(testStream().wait("1s"));
  await expect(collect(waiting, { runner: "flink" })).rejects.toThrow(
    /uses a testStream that waits.*embedded runner or Prism/,
  );
  const two = (root) => ({ first: root.apply(testStream()), second: root.apply(testStream()) });
  await expect(collect(two, { runner: "prism" })).rejects.toThrow(/"TestStream#2\/Events" uses a second testStream/);
});
