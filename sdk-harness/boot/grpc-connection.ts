import { SERVICES } from "../../proto/descriptors.js";
import { batchingCall } from "../../proto/grpc/batching-call.js";
import { connect, isLoopback, type ServiceClient } from "../../proto/grpc/client.js";
import type { ServiceName } from "../../proto/grpc/services.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { RunnerConnection } from "../connection.js";

/** A runner starts its services before its workers, so one that does not answer in this time never will. */
export const CONNECT_TIMEOUT_MS = 20_000;
const DESCRIPTOR_TIMEOUT_MS = 5 * 60_000;

/** Where a runner serves a worker, each as `HOST:PORT`. */
export interface RunnerEndpoints {
  readonly control: string;
  readonly logging?: string;
  readonly status?: string;
}

/** Connects to a runner over gRPC. Close it once the harness is done. */
export async function connectToRunner(
  workerId: string,
  { control, logging, status }: RunnerEndpoints,
): Promise<RunnerConnection & { close(): void }> {
  const clients: { close(): void }[] = [];
  // Each stream gets its own connection, so that a paused data stream cannot hold up control or state.
  function open<Service extends ServiceName>(service: Service, address: string): ServiceClient<Service> {
    const client = connect(service, address, { workerId, neverAnswers: service === "BeamFnLogging" });
    clients.push(client);
    return client;
  }
  const close = (): void => {
    for (const client of clients) client.close();
  };

  const controlClient = open("BeamFnControl", control);
  await controlClient.waitForReady(CONNECT_TIMEOUT_MS).catch((cause) => {
    close();
    throw unreachable("control", control, cause);
  });
  return {
    control: () => controlClient.control(),
    data: (url) => open("BeamFnData", url).data(),
    readsOutputLate: true,
    // Any other address may need a proxy, or a form of name, that only grpc-js knows.
    state: (url) =>
      isLoopback(url) ? batchingCall(SERVICES.BeamFnState.state, url, workerId) : open("BeamFnState", url).state(),
    logging: logging ? () => open("BeamFnLogging", logging).logging() : undefined,
    status: status ? () => open("BeamFnWorkerStatus", status).workerStatus() : undefined,
    descriptor: (processBundleDescriptorId) =>
      controlClient.getProcessBundleDescriptor({ processBundleDescriptorId }, { timeoutMs: DESCRIPTOR_TIMEOUT_MS }),
    close,
  };
}

/** The error for one of a runner's services that does not answer. */
export function unreachable(service: string, address: string, cause: unknown): BeamlineError {
  return new BeamlineError(
    "unavailable",
    `The worker cannot reach the runner's ${service} service at ${address}. Runners often give "localhost", so a ` +
      "worker must share the network of the runner's own process.",
    { cause },
  );
}
