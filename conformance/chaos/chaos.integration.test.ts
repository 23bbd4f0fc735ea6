import { expect, test } from "vitest";
import { runChaos } from "./chaos.js";

test("Kafka and the files hold each result once, though a worker and a task manager are killed", async () => {
  const { results, restores } = await runChaos({ records: 10_000, workerKills: 1, taskManagerKills: 1, report() {} });
  expect(results).toBe(1_000);
  expect(restores).toBeGreaterThanOrEqual(2);
});
