import { expect, test } from "vitest";
import { checkResults } from "./records.js";

const result = (id, change = {}) => JSON.stringify({ key: `key-${id}`, start: 0, ids: [id], ranks: [0], ...change });

test("the chaos test's check notices a duplicate, a loss and wrong state", () => {
  checkResults("Kafka", [result(1), result(0)], 2);
  expect(() => checkResults("Kafka", [result(0), result(1), result(1)], 2)).toThrow("twice");
  expect(() => checkResults("Kafka", [result(0)], 2)).toThrow("holds undefined");
  expect(() => checkResults("Kafka", [result(0), result(1, { ids: [1, 1] })], 2)).toThrow("holds 1,1");
  expect(() => checkResults("Kafka", [result(0), result(1, { ranks: [1] })], 2)).toThrow("the state of key-1");
});
