import { connect } from "../../proto/grpc/client.js";
import type { ArtifactInformation, ProvisionInfo } from "../../proto/messages.js";
import { fromStruct } from "../../proto/well-known.js";
import { BeamlineError } from "../../sdk/errors.js";
import { RUNNER_OPTION } from "../bundles/runner-refusal.js";
import { plainOptions } from "../pipeline-options.js";
import type { BootFlags } from "./boot-flags.js";
import { CONNECT_TIMEOUT_MS, type RunnerEndpoints, unreachable } from "./grpc-connection.js";

/** The submitter's wishes for a worker. They travel as an option, since runners drop hashes and some variables. */
export interface WorkerSettings {
  readonly heapMb?: number;
  readonly env?: Readonly<Record<string, string>>;
  /** By staged name. */
  readonly sha256?: Readonly<Record<string, string>>;
}

/** What a runner tells a worker about its job. */
export interface Provision {
  readonly workerId: string;
  readonly endpoints: RunnerEndpoints & { readonly artifact?: string };
  readonly options: Readonly<Record<string, unknown>>;
  readonly settings: WorkerSettings;
  readonly dependencies: readonly ArtifactInformation[];
  readonly runnerCapabilities: readonly string[];
  readonly siblingIds: readonly string[];
}

/** Asks the runner about the job. Its endpoints win over the flags. */
export async function provision(flags: BootFlags): Promise<Provision> {
  const info = flags.provision_endpoint
    ? await fetchInfo(flags.provision_endpoint, flags.provision_id ?? flags.id)
    : {};
  const control = info.controlEndpoint?.url || flags.control_endpoint;
  if (!control) throw new BeamlineError("protocol", "The runner gave the worker no control endpoint.");
  const options = plainOptions(fromStruct(info.pipelineOptions));
  if (info.metadata?.runner) options[RUNNER_OPTION] = info.metadata.runner;
  return {
    workerId: flags.id,
    endpoints: {
      control,
      logging: info.loggingEndpoint?.url || flags.logging_endpoint,
      artifact: info.artifactEndpoint?.url || flags.artifact_endpoint,
      status: info.statusEndpoint?.url,
    },
    options,
    settings: typeof options.beamline_worker === "string" ? JSON.parse(options.beamline_worker) : {},
    dependencies: info.dependencies ?? [],
    runnerCapabilities: info.runnerCapabilities ?? [],
    siblingIds: info.siblingWorkerIds ?? [],
  };
}

async function fetchInfo(address: string, workerId: string): Promise<ProvisionInfo> {
  const client = connect("ProvisionService", address, { workerId });
  try {
    await client.waitForReady(CONNECT_TIMEOUT_MS);
    return (await client.getProvisionInfo({}, { timeoutMs: CONNECT_TIMEOUT_MS * 3 })).info ?? {};
  } catch (cause) {
    throw unreachable("provision", address, cause);
  } finally {
    client.close();
  }
}
