import { once } from "node:events";
import { isIPv6 } from "node:net";
import {
  Metadata,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  type ServerUnaryCall,
  type ServerWritableStream,
  type sendUnaryData,
} from "@grpc/grpc-js";
import type { MessageStream } from "../message-stream.js";
import { callStream } from "./call-stream.js";
import { RpcError, toGrpcStatus } from "./rpc-error.js";
import {
  CHANNEL_OPTIONS,
  definitionOf,
  type Method,
  type Methods,
  methodsOf,
  type RequestOf,
  type ResponseOf,
  type ServiceName,
  WORKER_ID_HEADER,
} from "./services.js";

/** What a handler knows of its caller. */
export interface CallContext {
  readonly workerId: string | undefined;
  /** The value of any other request header. */
  header(name: string): string | undefined;
  /** Aborts when the call is over, for whatever reason. */
  readonly signal: AbortSignal;
}

type Unary<In, Out> = (request: In, call: CallContext) => Out | Promise<Out>;
type Streaming<In, Out> = (request: In, call: CallContext) => Iterable<Out> | AsyncIterable<Out>;
type TwoWay<In, Out> = (stream: MessageStream<In, Out>, call: CallContext) => unknown;

type Handler<M> = M extends { kind: "unary" }
  ? Unary<RequestOf<M>, ResponseOf<M>>
  : M extends { kind: "stream" }
    ? Streaming<RequestOf<M>, ResponseOf<M>>
    : TwoWay<RequestOf<M>, ResponseOf<M>>;

/**
 * A service's implementation. A method left out answers `UNIMPLEMENTED`, and one that throws or rejects fails its call.
 * A two-way call lasts until its stream is ended or destroyed; if the caller vanishes, the stream closes.
 */
export type ServiceHandlers<Service extends ServiceName> = {
  readonly [Name in keyof Methods<Service>]?: Handler<Methods<Service>[Name]>;
};

/** Where a server listens. */
export interface ListenOptions {
  /** Default: 127.0.0.1. */
  readonly host?: string;
  /** Default: any free port. */
  readonly port?: number;
  /** The server's key and certificate chain, as PEM. */
  readonly tls?: { readonly key: Buffer; readonly cert: Buffer };
}

/** A server that is listening. */
export interface RpcServer {
  /** `HOST:PORT`. */
  readonly address: string;
  readonly port: number;
  /** Stops listening, and cuts off the calls that have not ended after `graceMs` (default 250). */
  close(graceMs?: number): Promise<void>;
}

function contextOf(call: { metadata: Metadata; once(event: "cancelled", run: () => void): unknown }): CallContext {
  const over = new AbortController();
  call.once("cancelled", () => over.abort());
  const header = (name: string): string | undefined => call.metadata.get(name)[0]?.toString();
  return { workerId: header(WORKER_ID_HEADER), header, signal: over.signal };
}

function grpcHandler(kind: Method["kind"], handler: unknown): unknown {
  async function unary(call: ServerUnaryCall<object, object>, reply: sendUnaryData<object>): Promise<void> {
    try {
      reply(null, await (handler as Unary<object, object>)(call.request, contextOf(call)));
    } catch (error) {
      reply(toGrpcStatus(error));
    }
  }

  async function stream(call: ServerWritableStream<object, object>): Promise<void> {
    const context = contextOf(call);
    try {
      for await (const message of (handler as Streaming<object, object>)(call.request, context)) {
        if (context.signal.aborted) return;
        if (!call.write(message)) await once(call, "drain", { signal: context.signal });
      }
      call.end();
    } catch (error) {
      call.emit("error", toGrpcStatus(error));
    }
  }

  async function duplex(call: ServerDuplexStream<object, object>): Promise<void> {
    const messages = callStream(call, (error) => {
      if (call.cancelled || call.writableEnded) return;
      call.emit("error", toGrpcStatus(error ?? new RpcError("CANCELLED", "The server abandoned the call.")));
    });
    // An error on this stream goes to the caller as the call's status.
    messages.on("error", () => {});
    // grpc-js reports the ordinary end of a call as a cancellation too.
    call.once("cancelled", () => (call.writableFinished ? messages.push(null) : messages.destroy()));
    // Some clients wait for the response headers before they write.
    call.sendMetadata(new Metadata());
    try {
      await (handler as TwoWay<object, object>)(messages, contextOf(call));
    } catch (error) {
      messages.destroy(error instanceof Error ? error : new Error(String(error)));
    }
  }

  return { unary, stream, duplex }[kind];
}

/** Serves any number of services on one port. Fails with `RpcError` if the port cannot be had. */
export async function listen(
  services: { readonly [Service in ServiceName]?: ServiceHandlers<Service> },
  { host = "127.0.0.1", port: wanted = 0, tls }: ListenOptions = {},
): Promise<RpcServer> {
  // Channelz stays on: without it grpc-js loses track of its sessions, and cannot cut them off.
  const server = new Server(CHANNEL_OPTIONS);
  for (const [service, handlers] of Object.entries<Readonly<Record<string, unknown>> | undefined>(services)) {
    for (const [name, method] of methodsOf(service as ServiceName)) {
      const handler = handlers?.[name];
      if (typeof handler !== "function") continue;
      const implementation = grpcHandler(method.kind, handler.bind(handlers)) as () => void;
      server.addService({ [name]: definitionOf(method) }, { [name]: implementation });
    }
  }
  const security = tls
    ? ServerCredentials.createSsl(null, [{ private_key: tls.key, cert_chain: tls.cert }])
    : ServerCredentials.createInsecure();
  const hostPart = isIPv6(host) ? `[${host}]` : host;
  const port = await new Promise<number>((resolve, reject) => {
    server.bindAsync(`${hostPart}:${wanted}`, security, (error, bound) => {
      if (error) reject(new RpcError("UNAVAILABLE", `Cannot listen on ${hostPart}:${wanted}: ${error.message}`));
      else resolve(bound);
    });
  });
  return {
    address: `${hostPart}:${port}`,
    port,
    close: (graceMs = 250) =>
      new Promise((resolve) => {
        const cutOff = setTimeout(() => {
          server.forceShutdown();
          resolve();
        }, graceMs);
        server.tryShutdown(() => {
          clearTimeout(cutOff);
          resolve();
        });
      }),
  };
}
