import { expect, it } from "vitest";
import { withColumn } from "./feature-table.js";

it("rewrites one runner's column from its results, and leaves the others", () => {
  const page =
    "Before.\n\n| Feature | a | b |\n| --- | --- | --- |\n| Gone | yes | yes |\n| State | yes | yes |\n\nAfter.\n";
  const results = [
    ["State", "passed"],
    ["State", "refused"],
    ["Coders", "rewritten"],
    ["Coders", "passed"],
  ].map(([feature, status]) => ({ feature, status }));
  expect(withColumn(page, "b", results)).toBe(
    "Before.\n\n| Feature | a | b |\n| --- | --- | --- |\n| Coders |  | rewritten |\n| State | yes | partly |\n\nAfter.\n",
  );
});
