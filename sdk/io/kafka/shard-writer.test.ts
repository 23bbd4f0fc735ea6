import { expect, test } from "vitest";
import { unwritten } from "./shard-writer.js";

const batches = (...numbers) =>
  numbers.map((number) => ({ run: { id: "run", topic: "out" }, number, token: `t${number}`, messages: [] }));
const numbersLeft = (given, offset, metadata) =>
  unwritten("sink-0", given, { offset, metadata }).map(({ number }) => number);

test("a replay skips the batches that Kafka has committed", () => {
  expect(numbersLeft(batches(3, 4, 5), 3, "beamline:v1:run:t2")).toEqual([3, 4, 5]);
  expect(numbersLeft(batches(3, 4, 5), 5, "beamline:v1:run:t4")).toEqual([5]);
  expect(numbersLeft(batches(3, 4, 5), 9, "beamline:v1:run:t8")).toEqual([]);
});

test("a new job skips nothing for what an earlier one wrote under its id", () => {
  expect(numbersLeft(batches(0, 1), 9, "beamline:v1:earlier:t8")).toEqual([0, 1]);
});

test("a shard goes on when Kafka has forgotten its idle group", () => {
  expect(unwritten("sink-0", batches(7), undefined)).toHaveLength(1);
});

test("two jobs under one id are an error", () => {
  expect(() => numbersLeft(batches(3), 1, "beamline:v1:other:t0")).toThrow("its own exactlyOnce.id");
});

test("a job restored from an old checkpoint does not drop records in silence", () => {
  expect(() => numbersLeft(batches(3, 4), 5, "beamline:v1:run:another")).toThrow("Restore from the latest checkpoint");
});
