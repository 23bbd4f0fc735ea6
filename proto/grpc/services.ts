import type { ChannelOptions, MethodDefinition } from "@grpc/grpc-js";
import { asBuffer } from "../as-buffer.js";
import { decodeMessage, encodeMessage, type MessageName } from "../codec.js";
import { SERVICES } from "../descriptors.js";
import type { Messages } from "../messages.js";

/** The name of one of Beam's gRPC services. */
export type ServiceName = keyof typeof SERVICES;

/** A service's method descriptors, by the methods' names. */
export type Methods<Service extends ServiceName> = (typeof SERVICES)[Service];

/** One method of a service. */
export interface Method {
  readonly path: string;
  readonly kind: "unary" | "stream" | "duplex";
  readonly request: MessageName;
  readonly response: MessageName;
}

/** The message that a method takes. */
export type RequestOf<M> = M extends Method ? Messages[M["request"]] : never;

/** The message that a method gives. */
export type ResponseOf<M> = M extends Method ? Messages[M["response"]] : never;

/** The header by which a runner tells its workers apart. */
export const WORKER_ID_HEADER = "worker_id";

/** HTTP/2's default of 64 kB makes a sender of elements wait for an acknowledgement many times a message. */
export const FLOW_CONTROL_BYTES = 4 * 1024 * 1024;

/** For both ends. Keepalive stays off: a busy worker answers pings late, and Java's servers drop clients that send them. */
export const CHANNEL_OPTIONS: Readonly<ChannelOptions> = {
  "grpc.max_receive_message_length": -1,
  "grpc.max_send_message_length": -1,
  // In megabytes. Past its limit Node resets streams, which one large element would cause.
  "grpc-node.max_session_memory": Number.MAX_SAFE_INTEGER,
  "grpc-node.flow_control_window": FLOW_CONTROL_BYTES,
};

/** A service's methods with their names. */
export function methodsOf(service: ServiceName): [string, Method][] {
  return Object.entries<Method>(SERVICES[service]);
}

function serializer(name: MessageName): (message: object) => Buffer {
  return (message) => asBuffer(encodeMessage(name, message));
}

/** A method in the form that grpc-js takes. */
export function definitionOf(method: Method): MethodDefinition<object, object> {
  return {
    path: method.path,
    requestStream: method.kind === "duplex",
    responseStream: method.kind !== "unary",
    requestSerialize: serializer(method.request),
    responseSerialize: serializer(method.response),
    requestDeserialize: (bytes) => decodeMessage(method.request, bytes),
    responseDeserialize: (bytes) => decodeMessage(method.response, bytes),
  };
}
