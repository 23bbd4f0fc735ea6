import { readFileSync } from "node:fs";
import { type ConnectOptions, connect, isLoopback, type ServiceClient } from "../../proto/grpc/client.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { EndpointOptions } from "../jobs/runner-options.js";
import type { JobServer } from "../launchers/job-server.js";

/** How long a job server gets for a call that needs no work of it. */
export const CALL_TIMEOUT_MS = 30_000;

/** A job server, and how to talk to it. */
export interface JobEndpoint extends EndpointOptions {
  readonly endpoint: string;
  /** The server itself, when it is ours: its log explains what its answers do not, and its end is seen at once. */
  readonly server?: Pick<JobServer, "exited" | "logTail">;
}

/** The credentials for an endpoint. */
export function connectOptions({ endpoint, tls, tlsCa, tokenFile, server }: JobEndpoint): ConnectOptions {
  if (server) return {};
  const token = (tokenFile ? readFileSync(tokenFile, "utf8") : process.env.BEAMLINE_JOB_TOKEN)?.trim() || undefined;
  if (tokenFile && token === undefined) throw new BeamlineError("usage", `The token file ${tokenFile} is empty.`);
  if (token !== undefined && !/^[\x21-\x7e]+$/.test(token)) {
    throw new BeamlineError("usage", "The bearer token must be one word of printable ASCII.");
  }
  if (token !== undefined && !tls && !tlsCa && !isLoopback(endpoint)) {
    throw new BeamlineError("usage", `A bearer token for ${endpoint} would cross the network unencrypted: add --tls.`);
  }
  return { tls: tlsCa ? { ca: readFileSync(tlsCa) } : tls, token };
}

/** Makes one call to a job server. `action` completes "could not ...". */
export async function callJobService<T>(
  target: JobEndpoint,
  action: string,
  call: (client: ServiceClient<"JobService">, limits: { timeoutMs: number }) => Promise<T>,
): Promise<T> {
  const client = connect("JobService", target.endpoint, connectOptions(target));
  try {
    return await call(client, { timeoutMs: CALL_TIMEOUT_MS });
  } catch (error) {
    throw callFailure(target, action, error);
  } finally {
    client.close();
  }
}

/** Says why a call to a job server failed. `action` completes "could not ...". */
export function callFailure({ endpoint }: JobEndpoint, action: string, cause: unknown): BeamlineError {
  if (cause instanceof BeamlineError) return cause;
  const fail = (message: string): BeamlineError => new BeamlineError("unavailable", message, { cause });
  const detail = messageOf(cause);
  switch (cause instanceof RpcError ? cause.status : undefined) {
    case "UNAVAILABLE":
    case "DEADLINE_EXCEEDED":
      return /certificate|SSL|TLS/.test(detail)
        ? fail(`No TLS connection could be made to ${endpoint}: check --tls and --tls-ca (${tlsReason(detail)}).`)
        : fail(
            `No job server answers at ${endpoint}: start one there, or check --endpoint and whether it needs --tls.`,
          );
    case "UNAUTHENTICATED":
    case "PERMISSION_DENIED":
      return fail(`The job server at ${endpoint} refused our credentials (${detail}): check --token-file.`);
    case "UNIMPLEMENTED":
      return new BeamlineError("unsupported", `The server at ${endpoint} cannot ${action}: it lacks that call.`, {
        cause,
      });
    default:
      return new BeamlineError("job-failed", `The job server at ${endpoint} could not ${action}: ${detail}`, { cause });
  }
}

function tlsReason(detail: string): string {
  return (/Last error: (?:Error: )?(.*?)(?:\. Resolution note|$)/s.exec(detail)?.[1] ?? detail).trim();
}
