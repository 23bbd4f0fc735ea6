import type { Readable, Writable } from "node:stream";
import { createMessageStream, type MessageStream } from "../message-stream.js";

/**
 * Wraps a grpc-js call, whose own `destroy()` tells the peer nothing. `abandon` ends the call when the stream is
 * destroyed before both sides have finished.
 */
export function callStream(
  call: Readable & Writable,
  abandon: (error: Error | null) => void,
): MessageStream<object, object> {
  const stream = createMessageStream<object, object>({
    read: () => call.resume(),
    write(message, _encoding, written) {
      call.write(message, () => written());
    },
    final(done) {
      call.end();
      done();
    },
    destroy(error, done) {
      if (!this.readableEnded || !this.writableFinished) abandon(error);
      done(error);
    },
  });
  call.on("data", (message: object) => {
    if (!stream.push(message)) call.pause();
  });
  call.on("end", () => stream.push(null));
  return stream;
}
