import type { MessageStream } from "../../proto/message-stream.js";
import type { Elements } from "../../proto/messages.js";
import type { Pending } from "../operators/operator.js";

/** Output not yet taken by the transport, past which steps are paused. Enough to keep a fast link busy. */
const MAX_UNSENT_BYTES = 4 * 2 ** 20;

/** The sending side of one data stream, which all bundles share. */
export class DataChannel {
  #unsent = 0;
  #waiting: (() => void)[] = [];

  constructor(readonly stream: MessageStream<Elements, Elements>) {}

  get isCongested(): boolean {
    return this.#unsent > MAX_UNSENT_BYTES;
  }

  /** Queues a message of `size` bytes. The promise, if any, is back-pressure. */
  send(message: Elements, size: number): Pending {
    this.#write(message, size);
    return this.isCongested ? new Promise((resolve) => this.#waiting.push(resolve)) : undefined;
  }

  /** Queues a message, and waits until the transport has taken it. A broken stream is reported by its own events. */
  deliver(message: Elements, size: number): Promise<void> {
    return new Promise((resolve) => this.#write(message, size, resolve));
  }

  #write(message: Elements, size: number, taken?: () => void): void {
    this.#unsent += size;
    this.stream.write(message, (error) => {
      if (error) return;
      this.#unsent -= size;
      taken?.();
      if (!this.isCongested) for (const resume of this.#waiting.splice(0)) resume();
    });
  }
}
