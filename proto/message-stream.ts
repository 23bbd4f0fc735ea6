import { Duplex, type DuplexOptions } from "node:stream";

/**
 * One end of a two-way call: an object-mode stream that reads `In` and writes `Out`. `end()` closes this side's
 * writing, and `destroy()` abandons the call. Leaving a `for await` loop does neither, so replies may still follow.
 */
export interface MessageStream<In, Out> extends Duplex {
  write(message: Out, written?: (error?: Error | null) => void): boolean;
  write(message: Out, encoding: BufferEncoding, written?: (error?: Error | null) => void): boolean;
  read(): In | null;
  on(event: "data", listener: (message: In) => void): this;
  on(event: "error", listener: (error: Error) => void): this;
  on(event: string | symbol, listener: (...values: never[]) => void): this;
  [Symbol.asyncIterator](): NodeJS.AsyncIterator<In>;
}

/** Messages queued each way before back-pressure starts. Few, since a message of elements can hold megabytes. */
const QUEUED_MESSAGES = 4;

/** A `MessageStream` over any transport. */
export function createMessageStream<In, Out>(
  transport: Pick<DuplexOptions, "read" | "write" | "writev" | "final" | "destroy">,
): MessageStream<In, Out> {
  const stream = new Duplex({ ...transport, objectMode: true, highWaterMark: QUEUED_MESSAGES });
  stream[Symbol.asyncIterator] = () => stream.iterator({ destroyOnReturn: false });
  return stream;
}
