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

/**
 * The two ends of a call within one process. Messages are handed over as they are, so a writer must not reuse their
 * bytes. Destroying one end destroys the other, with the same error.
 */
export function messageStreamPair<A, B>(): [MessageStream<A, B>, MessageStream<B, A>] {
  const blockedWrites: [(() => void)?, (() => void)?] = [];

  function end<In, Out>(side: 0 | 1): MessageStream<In, Out> {
    const other = side === 0 ? 1 : 0;
    return createMessageStream({
      read() {
        const resume = blockedWrites[other];
        blockedWrites[other] = undefined;
        resume?.();
      },
      write(message, _encoding, written) {
        if (ends[other].push(message)) written();
        else blockedWrites[side] = written;
      },
      final(done) {
        ends[other].push(null);
        done();
      },
      destroy(error, done) {
        // An end that closes because both directions finished must leave the other its unread messages.
        if (error || !this.readableEnded || !this.writableFinished) ends[other].destroy(error ?? undefined);
        done(error);
      },
    });
  }

  const ends: [MessageStream<A, B>, MessageStream<B, A>] = [end(0), end(1)];
  return ends;
}
