import { type StatusObject, status } from "@grpc/grpc-js";

/** A gRPC status by name, such as `"UNAVAILABLE"`. */
export type RpcStatus = keyof typeof status;

/** A call that failed. The message is the peer's own text. A handler throws one to choose its status. */
export class RpcError extends Error {
  override readonly name = "RpcError";
  readonly status: RpcStatus;

  constructor(code: RpcStatus, message: string) {
    super(message);
    this.status = code;
  }
}

/** The error that a caller sees for a failure reported by grpc-js. */
export function fromGrpcError(error: Error & Partial<StatusObject>): RpcError {
  const name = status[error.code ?? status.UNKNOWN] as RpcStatus;
  return new RpcError(name, error.details || error.message);
}

/** The status that a server sends for whatever its handler threw. */
export function toGrpcStatus(thrown: unknown): Pick<StatusObject, "code" | "details"> {
  const code = thrown instanceof RpcError ? status[thrown.status] : status.UNKNOWN;
  return { code, details: thrown instanceof Error ? thrown.message : String(thrown) };
}
