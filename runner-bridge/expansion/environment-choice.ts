import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import { isLoopback } from "../../proto/grpc/client.js";
import type { Environment } from "../../proto/messages.js";
import { ENVIRONMENT_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { ExternalEnvironment } from "../../sdk/expansion/external-options.js";
import { alternativesOf } from "../environments/alternatives.js";
import { findExecutable } from "../launchers/tools.js";

/** What decides where another SDK's steps run. */
export interface EnvironmentChoice {
  readonly step: string;
  /** The address of the service that offered the environment. */
  readonly service: string;
  readonly localWorkers: boolean;
  readonly override: ExternalEnvironment | undefined;
}

/** The `host:port` of an external environment's worker pool. */
export function workerPoolOf({ urn, payload }: Environment): string | undefined {
  return urn === ENVIRONMENT_URNS.external ? decodeMessage("ExternalPayload", payload).endpoint?.url : undefined;
}

function specOf(wanted: ExternalEnvironment): Environment {
  if ("workerPool" in wanted) {
    const payload = encodeMessage("ExternalPayload", { endpoint: { url: wanted.workerPool } });
    return { urn: ENVIRONMENT_URNS.external, payload };
  }
  if ("workerImage" in wanted) {
    const payload = encodeMessage("DockerPayload", { containerImage: wanted.workerImage });
    return { urn: ENVIRONMENT_URNS.docker, payload };
  }
  return { urn: ENVIRONMENT_URNS.process, payload: encodeMessage("ProcessPayload", { command: wanted.workerCommand }) };
}

/** The one of the offered environments that can really run. Left to choose, Flink takes Docker even where there is none. */
export function chooseEnvironment(offered: Environment, choice: EnvironmentChoice): Environment {
  const { step, service, localWorkers, override } = choice;
  const alternatives = alternativesOf(offered).map((environment) => withReachablePool(environment, service));
  const ofKind = (urn: string): Environment[] => alternatives.filter((environment) => environment.urn === urn);
  const [pools, processes, images] = [
    ofKind(ENVIRONMENT_URNS.external),
    ofKind(ENVIRONMENT_URNS.process),
    ofKind(ENVIRONMENT_URNS.docker),
  ];
  // Of the alternatives, a container's lists all that a worker elsewhere needs.
  if (override) return { ...(images[0] ?? alternatives[0]), ...specOf(override) };
  const remotePools = pools.filter((pool) => !isLoopback(workerPoolOf(pool) ?? ""));
  const [chosen = offered] = localWorkers
    ? [...pools, ...processes, ...alternatives]
    : [...remotePools, ...images, ...processes, ...alternatives];
  if (localWorkers && chosen.urn === ENVIRONMENT_URNS.docker && findExecutable("docker") === undefined) {
    const { containerImage } = decodeMessage("DockerPayload", chosen.payload);
    throw new BeamlineError(
      "unsupported",
      `Step "${step}" can run only in the Docker image ${containerImage}, and this machine has no Docker. Start its ` +
        "service with --alsoStartLoopbackWorker (Java) or --serve_loopback_worker (Python), let Beamline start it with " +
        "service: { maven } or { python }, or give the step environment: { workerPool }.",
      { step },
    );
  }
  return chosen;
}

/** Python's service names its workers by the address that it listens on, which is no address to connect to. */
function withReachablePool(environment: Environment, service: string): Environment {
  const port = /^(?:0\.0\.0\.0|\[::\]):(\d+)$/.exec(workerPoolOf(environment) ?? "")?.[1];
  if (port === undefined) return environment;
  const external = decodeMessage("ExternalPayload", environment.payload);
  const endpoint = { ...external.endpoint, url: service.replace(/\d+$/, port) };
  return { ...environment, payload: encodeMessage("ExternalPayload", { ...external, endpoint }) };
}
