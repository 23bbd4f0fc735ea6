import { connect, type ServiceClient } from "../../proto/grpc/client.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import type { ExpansionRequest, ExpansionResponse, SchemaTransformConfig } from "../../proto/messages.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import { withoutFrames } from "./stack-trace.js";

/** A transform may query a database or import a large library while it expands, but a silent service must not hang us. */
const CALL_TIMEOUT_MS = 600_000;
const CONNECT_TIMEOUT_MS = 20_000;

/** A service's schema transforms by identifier. `error` is why it could not list them. */
export interface Discovery {
  readonly transforms: ReadonlyMap<string, SchemaTransformConfig>;
  readonly error?: string;
}

/** A connection to one expansion service. */
export class ExpansionClient {
  readonly #client: ServiceClient<"ExpansionService">;
  #discovery: Promise<Discovery> | undefined;
  #reached = false;

  constructor(readonly address: string) {
    this.#client = connect("ExpansionService", address);
  }

  /** Asks once, and remembers the answer. A service that has no discovery, as Python's, lists nothing. */
  discover(signal?: AbortSignal): Promise<Discovery> {
    const ask = async (): Promise<Discovery> => {
      try {
        await this.#reach(signal);
        const reply = await this.#client.discoverSchemaTransform({}, { signal, timeoutMs: CALL_TIMEOUT_MS });
        const transforms = new Map(Object.entries(reply.schemaTransformConfigs ?? {}));
        return { transforms, error: reply.error && withoutFrames(reply.error) };
      } catch (error) {
        if (error instanceof RpcError && error.status === "UNIMPLEMENTED") return { transforms: new Map() };
        this.#discovery = undefined;
        throw this.#failure(error, signal);
      }
    };
    this.#discovery ??= ask();
    return this.#discovery;
  }

  /** The service's answer, which may hold an `error`. */
  async expand(request: ExpansionRequest, signal?: AbortSignal): Promise<ExpansionResponse> {
    try {
      await this.#reach(signal);
      return await this.#client.expand(request, { signal, timeoutMs: CALL_TIMEOUT_MS });
    } catch (error) {
      throw this.#failure(error, signal);
    }
  }

  close(): void {
    this.#client.close();
  }

  /** Fails at once where the connection is refused, and soon where it is ignored, by a call that every server answers. */
  async #reach(signal: AbortSignal | undefined): Promise<void> {
    if (this.#reached) return;
    const probe = connect("ArtifactRetrievalService", this.address);
    try {
      await probe.resolveArtifacts({}, { signal, timeoutMs: CONNECT_TIMEOUT_MS });
    } catch (error) {
      if (error instanceof RpcError && ["UNAVAILABLE", "DEADLINE_EXCEEDED"].includes(error.status)) {
        throw new RpcError("UNAVAILABLE", error.message);
      }
    } finally {
      probe.close();
    }
    this.#reached = true;
  }

  #failure(cause: unknown, signal: AbortSignal | undefined): BeamlineError {
    signal?.throwIfAborted();
    const status = cause instanceof RpcError ? cause.status : undefined;
    const message =
      status === "UNAVAILABLE"
        ? `No expansion service answers at ${this.address}. Start it, or correct the address.`
        : status === "UNIMPLEMENTED"
          ? `The server at ${this.address} is not an expansion service. Correct the address.`
          : `The expansion service at ${this.address} failed: ${messageOf(cause)}`;
    return new BeamlineError("unavailable", message, { cause });
  }
}
