import { expect, it } from "vitest";
import { withColumn } from "./feature-table.js";

const pageOf = (...lines) => ["Before.", "", ...lines, "", "After."].join("\n");
const page = pageOf(
  "| Feature | a   | b   |",
  "| ------- | --- | --- |",
  "| Gone    | yes | yes |",
  "| State   | yes | yes |",
);
const results = [
  ["State", "passed"],
  ["State", "refused"],
  ["Coders", "rewritten"],
  ["Coders", "passed"],
].map(([feature, status]) => ({ feature, status }));

it("rewrites one runner's column from its results, and leaves the others", () => {
  expect(withColumn(page, "b", results)).toBe(
    pageOf(
      "| Feature | a   | b         |",
      "| ------- | --- | --------- |",
      "| Coders  |     | rewritten |",
      "| State   | yes | partly    |",
    ),
  );
});

it("does not take a page without the runner's column for current", () => {
  expect(() => withColumn(page, "c", results)).toThrow("no column for c");
  expect(() => withColumn("No table.", "a", results)).toThrow("no column for a");
});
