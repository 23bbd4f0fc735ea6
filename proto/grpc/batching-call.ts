import { connect, constants, type IncomingHttpHeaders } from "node:http2";
import { unescape as percentDecode } from "node:querystring";
import { status } from "@grpc/grpc-js";
import { decodeMessage, encodeMessage } from "../codec.js";
import { createMessageStream, type MessageStream } from "../message-stream.js";
import { FrameReader, frame } from "./frames.js";
import { RpcError, type RpcStatus } from "./rpc-error.js";
import { FLOW_CONTROL_BYTES, type Method, type RequestOf, type ResponseOf, WORKER_ID_HEADER } from "./services.js";

/**
 * A two-way call on a plain connection of its own, which sends all waiting messages in one write. grpc-js spends a
 * turn of the event loop and a system call on each, which is most of the cost of a small one such as a state request.
 * This knows no TLS and no proxies.
 */
export function batchingCall<M extends Method & { kind: "duplex" }>(
  method: M,
  address: string,
  workerId: string,
): MessageStream<ResponseOf<M>, RequestOf<M>> {
  const session = connect(`http://${address}`, {
    maxSessionMemory: Number.MAX_SAFE_INTEGER,
    settings: { initialWindowSize: FLOW_CONTROL_BYTES },
  });
  session.once("connect", () => session.destroyed || session.setLocalWindowSize(FLOW_CONTROL_BYTES));
  const call = session.request({
    ":method": "POST",
    ":path": method.path,
    "content-type": "application/grpc",
    te: "trailers",
    [WORKER_ID_HEADER]: workerId,
  });
  const stream = createMessageStream<ResponseOf<M>, RequestOf<M>>({
    read: () => call.resume(),
    writev(waiting, written) {
      try {
        const bytes = frame(waiting.map(({ chunk }) => encodeMessage(method.request, chunk)));
        if (call.writable) call.write(bytes, () => written());
        else written();
      } catch (error) {
        written(error as Error);
      }
    },
    final(done) {
      call.end();
      done();
    },
    destroy(error, done) {
      if (!this.readableEnded || !this.writableFinished) call.close(constants.NGHTTP2_CANCEL);
      session.close();
      done(error);
    },
  });

  const frames = new FrameReader();
  call.on("data", (chunk: Buffer) => {
    let messages: ResponseOf<M>[];
    try {
      messages = frames.read(chunk).map((bytes) => decodeMessage(method.response, bytes) as ResponseOf<M>);
    } catch (error) {
      stream.destroy(new RpcError("INTERNAL", (error as Error).message));
      return;
    }
    for (const message of messages) if (!stream.push(message)) call.pause();
  });

  // A call that ends before its first message has its status among the headers.
  let ending: IncomingHttpHeaders = {};
  const keep = (headers: IncomingHttpHeaders): void => {
    ending = headers;
  };
  call.on("response", keep).on("trailers", keep);
  let hasEnded = false;
  function end(cause?: Error): void {
    if (hasEnded) return;
    hasEnded = true;
    const failure =
      failureIn(ending, cause) ?? (frames.isInMessage && new RpcError("INTERNAL", "A message was cut off."));
    if (failure) stream.destroy(failure);
    else stream.push(null);
    call.end();
    session.close();
  }
  session.on("error", end);
  call.on("error", end).on("end", end).on("close", end);
  return stream;
}

function failureIn(headers: IncomingHttpHeaders, cause: Error | undefined): RpcError | undefined {
  const { "grpc-status": code, "grpc-message": message = "" } = headers;
  if (code === undefined) return new RpcError("UNAVAILABLE", cause?.message || "The connection was dropped.");
  if (code === "0") return undefined;
  return new RpcError((status[Number(code)] ?? "UNKNOWN") as RpcStatus, percentDecode(String(message)));
}
