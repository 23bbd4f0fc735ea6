import { expect, it } from "vitest";
import { encodeMessage } from "../../../proto/codec.js";
import { ENVIRONMENT_URNS } from "../../../proto/urns.js";
import { constructPipeline } from "../../../sdk/graph/construct.js";
import { startWorkerPool } from "../../../sdk-harness/worker-pool/worker-pool.js";
import { startEmbeddedJob } from "../embedded-job.js";

const external = (url) => ({
  urn: ENVIRONMENT_URNS.external,
  payload: encodeMessage("ExternalPayload", { endpoint: { url } }),
});

/** Runs the step "Double" in the environment that `environmentOf` makes for the pipeline's code. */
async function runIn(environmentOf) {
  const build = (root) => root.create([1, 2]).map((n) => 2 * n, { name: "Double" });
  const { pipeline, program, captures } = await constructPipeline({ build }, { options: {}, capture: {} });
  const workers = { loadProgram: async () => program };
  pipeline.components.transforms.Double.environmentId = "other";
  pipeline.components.environments.other = await environmentOf(workers);
  const values = [];
  const onCapture = (_, bytes) => values.push(...captures[0].decode(bytes).map(({ value }) => value));
  await startEmbeddedJob(pipeline, { workers, onCapture }).wait();
  return values;
}

it("chooses the worker pool among an environment's alternatives, and names it once it has gone", async () => {
  let pool;
  const values = await runIn(async (workers) => {
    pool = await startWorkerPool({ workers });
    const environments = [{ urn: ENVIRONMENT_URNS.docker }, external(pool.endpoint)];
    return { urn: ENVIRONMENT_URNS.anyOf, payload: encodeMessage("AnyOfEnvironmentPayload", { environments }) };
  }).finally(() => pool.stop());
  expect(values).toEqual([2, 4]);
  await expect(runIn(() => external(pool.endpoint))).rejects.toThrow(
    `"Double" cannot be started by its pool at ${pool.endpoint}`,
  );
});

it("reports a process that ends at once", async () => {
  const payload = encodeMessage("ProcessPayload", { command: process.execPath });
  await expect(runIn(() => ({ urn: ENVIRONMENT_URNS.process, payload }))).rejects.toThrow(
    /"Double" exited with code 9.*--id/s,
  );
});

it("refuses a step that needs Docker", () =>
  expect(runIn(() => ({ urn: ENVIRONMENT_URNS.docker }))).rejects.toThrow(
    /"Double" needs the environment beam:env:docker/,
  ));
