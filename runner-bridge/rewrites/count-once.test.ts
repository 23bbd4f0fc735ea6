import { fileURLToPath } from "node:url";
import { expect, it } from "vitest";
import { run } from "../index.js";

it("counts each step's elements once, though several stages see them", async () => {
  const job = await run(fileURLToPath(new URL("fixtures/several-stages.ts", import.meta.url)));
  await job.wait();
  const counts = Object.fromEntries((await job.metrics()).steps.map(({ step, elements }) => [step, elements]));
  expect(counts).toMatchObject({ Pairs: 6, Group: 2, One: 2, Other: 2 });
});
