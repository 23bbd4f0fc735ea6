import { Client, credentials, type CallOptions as GrpcCallOptions, Metadata } from "@grpc/grpc-js";
import type { MessageStream } from "../message-stream.js";
import { callStream } from "./call-stream.js";
import { fromGrpcError, RpcError } from "./rpc-error.js";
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

/** How to reach a service. */
export interface ConnectOptions {
  /** Sent with every call, as runners require of a worker. */
  readonly workerId?: string;
  /** `true` trusts the system's authorities. The parts are PEM; `key` and `cert` identify this client. */
  readonly tls?: boolean | { readonly ca?: Buffer; readonly key?: Buffer; readonly cert?: Buffer };
  /** Sent with every call as a bearer token. */
  readonly token?: string;
  /**
   * The server only listens. Until a server answers, grpc-js holds on to a megabyte of what was written, with or without
   * retries, and each small message keeps 8 kB of Node's buffer pool alive. Without that room, writes go one at a time.
   */
  readonly neverAnswers?: boolean;
}

/** Limits on one call. It fails as `CANCELLED` or `DEADLINE_EXCEEDED`. */
export interface CallOptions {
  readonly signal?: AbortSignal;
  readonly timeoutMs?: number;
}

type ClientMethod<M> = M extends { kind: "unary" }
  ? (request: RequestOf<M>, options?: CallOptions) => Promise<ResponseOf<M>>
  : M extends { kind: "stream" }
    ? (request: RequestOf<M>, options?: CallOptions) => AsyncGenerator<ResponseOf<M>, void>
    : (options?: CallOptions) => MessageStream<ResponseOf<M>, RequestOf<M>>;

/** A connection to one service, with a function for each of its methods. Calls fail with `RpcError`. */
export type ServiceClient<Service extends ServiceName> = {
  readonly [Name in keyof Methods<Service>]: ClientMethod<Methods<Service>[Name]>;
} & {
  /** Waits until the server accepts connections. Without this, a call to a server that is down fails at once. */
  waitForReady(timeoutMs: number): Promise<void>;
  /** Disconnects once the calls in progress have ended. */
  close(): void;
};

/** Whether `HOST:PORT`, or a host alone, is this machine. */
export function isLoopback(address: string): boolean {
  return /^(?:(?:localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?|::1)$/i.test(address);
}

function openChannel(address: string, { tls, neverAnswers }: ConnectOptions): Client {
  const pem = typeof tls === "object" ? tls : {};
  const security = tls ? credentials.createSsl(pem.ca, pem.key, pem.cert) : credentials.createInsecure();
  return new Client(address, security, {
    ...CHANNEL_OPTIONS,
    "grpc.enable_http_proxy": isLoopback(address) ? 0 : 1,
    // Retries keep a copy of everything written, and a shared pool would pass one client's back-off to the next.
    "grpc.enable_retries": 0,
    "grpc.use_local_subchannel_pool": 1,
    "grpc.service_config_disable_resolution": 1,
    "grpc.initial_reconnect_backoff_ms": 100,
    "grpc.max_reconnect_backoff_ms": 2_000,
    ...(neverAnswers && { "grpc.per_rpc_retry_buffer_size": 0 }),
  });
}

function cancelOnAbort(
  call: { cancel(): void; once(event: "status", run: () => void): unknown },
  signal?: AbortSignal,
): void {
  if (!signal) return;
  const cancel = (): void => call.cancel();
  if (signal.aborted) cancel();
  signal.addEventListener("abort", cancel, { once: true });
  call.once("status", () => signal.removeEventListener("abort", cancel));
}

const deadlineOf = ({ timeoutMs }: CallOptions): GrpcCallOptions =>
  timeoutMs === undefined ? {} : { deadline: Date.now() + timeoutMs };

function clientMethod(client: Client, method: Method, headers: Metadata): unknown {
  const { path, requestSerialize: encode, responseDeserialize: decode } = definitionOf(method);

  function unary(request: object, options: CallOptions = {}): Promise<object | undefined> {
    return new Promise((resolve, reject) => {
      const call = client.makeUnaryRequest(
        path,
        encode,
        decode,
        request,
        headers.clone(),
        deadlineOf(options),
        (error, response) => (error ? reject(fromGrpcError(error)) : resolve(response)),
      );
      cancelOnAbort(call, options.signal);
    });
  }

  async function* stream(request: object, options: CallOptions = {}): AsyncGenerator<object, void> {
    const call = client.makeServerStreamRequest(path, encode, decode, request, headers.clone(), deadlineOf(options));
    // The loop below reports failures; this takes the one that cancelling causes after the reader has left.
    call.on("error", () => {});
    cancelOnAbort(call, options.signal);
    try {
      yield* call;
    } catch (error) {
      throw fromGrpcError(error as Error);
    } finally {
      call.cancel();
    }
  }

  function duplex(options: CallOptions = {}): MessageStream<object, object> {
    const call = client.makeBidiStreamRequest(path, encode, decode, headers.clone(), deadlineOf(options));
    const messages = callStream(call, () => call.cancel());
    call.on("error", (error) => messages.destroy(fromGrpcError(error)));
    cancelOnAbort(call, options.signal);
    return messages;
  }

  return { unary, stream, duplex }[method.kind];
}

/** A client of `service` at `HOST:PORT`. It connects on first use. */
export function connect<Service extends ServiceName>(
  service: Service,
  address: string,
  options: ConnectOptions = {},
): ServiceClient<Service> {
  const client = openChannel(address, options);
  const headers = new Metadata();
  if (options.workerId !== undefined) headers.set(WORKER_ID_HEADER, options.workerId);
  if (options.token !== undefined) headers.set("authorization", `Bearer ${options.token}`);
  const methods = methodsOf(service).map(([name, method]) => [name, clientMethod(client, method, headers)]);
  return {
    ...Object.fromEntries(methods),
    waitForReady: (timeoutMs: number) =>
      new Promise<void>((resolve, reject) => {
        client.waitForReady(Date.now() + timeoutMs, (error) =>
          error ? reject(new RpcError("UNAVAILABLE", `Nothing answers at ${address}.`)) : resolve(),
        );
      }),
    close: () => client.close(),
  };
}
