import { expect, it } from "vitest";
import { compareEmbedded } from "./compare.js";
import { evaluate } from "./model.js";

it("has a model that merges sessions for each key", () => {
  const [, , sums] = evaluate([
    {
      kind: "source",
      via: "create",
      data: [
        [0, 5, 0],
        [0, 7, 18],
        [0, 9, 9],
        [1, 1, 5],
        [0, 2, 28],
      ],
    },
    { kind: "window", input: 0, windows: { kind: "sessions", gap: 10 }, timestampCombiner: "endOfWindow" },
    { kind: "combine", input: 1, fn: "sum" },
  ]);
  expect(sums).toEqual([
    { key: 0, value: 21, timestamp: 27, start: 0, end: 28 },
    { key: 1, value: 1, timestamp: 14, start: 5, end: 15 },
    { key: 0, value: 2, timestamp: 37, start: 28, end: 38 },
  ]);
});

it("gives the model's answer for random pipelines on the embedded runner, however bundles fall", async () => {
  await expect(compareEmbedded(20_260_101, 300)).resolves.toBeUndefined();
}, 600_000);
