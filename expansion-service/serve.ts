import { hostname } from "node:os";
import { listen } from "../proto/grpc/server.js";
import type { ExpansionRequest, ExpansionResponse } from "../proto/messages.js";
import { OfferedArtifacts } from "../runner-bridge/environments/offered-artifacts.js";
import { ServicePool } from "../runner-bridge/expansion/service-pool.js";
import type { WorkerOptions } from "../runner-bridge/jobs/runner-options.js";
import { checkRunnerOptions, type RunnerSettings } from "../runner-bridge/jobs/runner-settings.js";
import type { RunnerName } from "../runner-bridge/profiles.js";
import { runnerCalled } from "../runner-bridge/run-options.js";
import { UndoList } from "../runner-bridge/undo-list.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import type { ServedTransforms } from "../sdk/expansion/define-transforms.js";
import { servedProgram } from "../sdk/expansion/served-program.js";
import { startWorkerPool, type WorkerPool } from "../sdk-harness/worker-pool/worker-pool.js";
import { describeTransforms } from "./discovery.js";
import { type Expander, expandTransform } from "./expander.js";
import { openTransforms, type TransformSource } from "./transform-source.js";

/** How to serve transforms. By default the service listens on loopback and runs its own workers. */
export interface ServeOptions
  extends Pick<WorkerOptions, "environment" | "workerPool" | "workerCommand" | "workerImage"> {
  /** Default: any free port. */
  readonly port?: number;
  /** Default: 127.0.0.1. Whoever can reach the service can run its transforms. */
  readonly host?: string;
  /** The runner that callers use, if there is only one. Transforms are then fitted to it, and not to all. */
  readonly runner?: RunnerName;
  /** Packages to leave out of the bundle, such as native add-ons. */
  readonly external?: readonly string[];
  /** Receives lines for the operator, such as why an expansion failed. The default writes to standard error. */
  readonly onProgress?: (line: string) => void;
}

/** A running expansion service. */
export interface TransformService {
  /** Its `host:port`. */
  readonly address: string;
  /** The port of that address, which tells the one that was chosen. */
  readonly port: number;
  /** The identifiers that it serves. */
  readonly transforms: readonly string[];
  /** Ends the service and its workers, and so any job that still uses those. */
  stop(): Promise<void>;
}

/**
 * Serves transforms to pipelines of any Beam SDK. `transforms` is the path of a module whose default export comes from
 * `defineTransforms`. It may also be that export itself, whose steps then run in this process.
 */
export async function serve(
  transforms: string | URL | ServedTransforms,
  options: ServeOptions = {},
): Promise<TransformService> {
  const { host, port, runner, onProgress = (line) => process.stderr.write(`${line}\n`) } = options;
  const settings = checkServeOptions(options);
  const undos = new UndoList();
  const stop = (): Promise<void> => undos.run();
  try {
    const source = await openTransforms(transforms, options.external);
    undos.add(() => source.dispose());
    const schemaTransformConfigs = describeTransforms(source.transforms);
    const pool = await startOwnWorkers(source, settings, host);
    undos.add(() => pool?.stop());
    const services = new ServicePool({ localWorkers: pool !== undefined, onProgress });
    undos.add(() => services.close());
    const expander: Expander = {
      source,
      settings,
      services,
      runner,
      loopbackEndpoint: pool?.endpoint.replace(/^(0\.0\.0\.0|\[::\])/, hostname()),
      artifacts: new OfferedArtifacts(),
    };
    // Callers look for a failure in the response, and not in the call's status.
    const expand = (request: ExpansionRequest): Promise<ExpansionResponse> =>
      expandTransform(expander, request).catch((error) => {
        onProgress(`Could not expand ${JSON.stringify(request.transform?.uniqueName ?? "")}: ${messageOf(error)}`);
        return { error: messageOf(error) };
      });
    const handlers = {
      ExpansionService: { expand, discoverSchemaTransform: () => ({ schemaTransformConfigs }) },
      ArtifactRetrievalService: expander.artifacts.handlers(),
    };
    const server = await listen(handlers, { host, port }).catch((cause) => {
      throw new BeamlineError("unavailable", `The service cannot start. Choose another --port. ${messageOf(cause)}`, {
        cause,
      });
    });
    undos.add(() => server.close());
    return { address: server.address, port: server.port, transforms: Object.keys(source.transforms), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function checkServeOptions({
  runner,
  port,
  environment,
  workerPool,
  workerCommand,
  workerImage,
}: ServeOptions): RunnerSettings {
  if (runner !== undefined) runnerCalled(runner);
  if (port !== undefined && !(Number.isInteger(port) && port >= 0 && port < 65_536)) {
    throw new BeamlineError("usage", "--port must be a whole number from 0 to 65535.");
  }
  // Only the options of workers matter here, and Flink has them all.
  const wanted = environment ?? (runner === "dataflow" ? "docker" : undefined);
  return checkRunnerOptions("flink", { environment: wanted, workerPool, workerCommand, workerImage });
}

async function startOwnWorkers(
  { bundle, transforms }: TransformSource,
  { environment }: RunnerSettings,
  host: string | undefined,
): Promise<WorkerPool | undefined> {
  if (environment === "loopback") {
    const workers = bundle ? { bundle } : { loadProgram: async () => servedProgram(transforms, "") };
    return startWorkerPool({ workers, host });
  }
  if (bundle) return undefined;
  throw new BeamlineError(
    "usage",
    `The ${environment} environment needs a module to bundle: give the transforms' path.`,
  );
}
