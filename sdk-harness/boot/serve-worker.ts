import { type Harness, type HarnessOptions, runHarness } from "../harness.js";
import { connectToRunner } from "./grpc-connection.js";
import type { Provision } from "./provision.js";

/** Connects to the runner that provisioned a worker, and serves it from this process. */
export async function serveWorker(
  job: Provision,
  options: Omit<HarnessOptions, "options" | "runnerCapabilities">,
): Promise<Harness> {
  const connection = await connectToRunner(job.workerId, job.endpoints);
  const harness = runHarness(connection, {
    ...options,
    options: job.options,
    runnerCapabilities: job.runnerCapabilities,
  });
  return { done: harness.done.finally(connection.close), stop: () => harness.stop() };
}
