import type { MessageStream } from "../../proto/message-stream.js";
import type { Elements } from "../../proto/messages.js";
import type { Pending } from "../operators/operator.js";
import { Backlog } from "./backlog.js";

/** Output not yet taken by the transport, past which steps are paused. Enough to keep a fast link busy. */
const MAX_UNSENT_BYTES = 4 * 2 ** 20;
/** A runner that takes nothing for this long may be waiting for us. To think so wrongly costs only some disk. */
const STALL_MS = 200;

/**
 * The sending side of one data stream, which all bundles share.
 *
 * Flink and Spark queue 100 of a bundle's messages, and read none until they have its response. So a bundle cannot wait
 * for a runner that has stopped reading: its output goes to disk, and follows when the runner is ready.
 */
export class DataChannel {
  readonly #backlog = new Backlog();
  #unsent = 0;
  #waiting: (() => void)[] = [];
  readonly #undelivered = new Set<() => void>();
  #stallTimer: NodeJS.Timeout | undefined;
  #isStalled = false;

  /** `readsLate` is whether the runner may be one of those. */
  constructor(
    readonly stream: MessageStream<Elements, Elements>,
    private readonly readsLate: boolean,
  ) {
    stream.once("close", () => this.#backlog.clear());
  }

  get isCongested(): boolean {
    return this.#unsent > MAX_UNSENT_BYTES && !this.#isStalled;
  }

  /** Queues a message of `size` bytes. The promise, if any, is back-pressure. */
  send(message: Elements, size: number): Pending {
    if (this.#isStalled) this.#backlog.put(message);
    else this.#write(message, size);
    if (!this.isCongested) return undefined;
    this.#watchForStall();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** Queues a message, and waits until the transport takes it or stalls. A broken stream is reported by its own events. */
  async deliver(message: Elements, size: number): Promise<void> {
    if (this.#isStalled) return this.#backlog.put(message);
    this.#watchForStall();
    await new Promise<void>((resolve) => {
      this.#undelivered.add(resolve);
      this.#write(message, size, resolve);
    });
  }

  #write(message: Elements, size: number, taken?: () => void): void {
    this.#unsent += size;
    this.stream.write(message, (error) => {
      if (error) return;
      this.#unsent -= size;
      if (taken && this.#undelivered.delete(taken)) taken();
      this.#sendBacklog();
      if (!this.isCongested) for (const resume of this.#waiting.splice(0)) resume();
      clearTimeout(this.#stallTimer);
      this.#stallTimer = undefined;
      if (this.#waiting.length + this.#undelivered.size > 0) this.#watchForStall();
    });
  }

  #sendBacklog(): void {
    try {
      while (!this.#backlog.isEmpty && this.#unsent <= MAX_UNSENT_BYTES && this.stream.writable) {
        const { message, size } = this.#backlog.take();
        this.#write(message, size);
      }
    } catch (error) {
      this.stream.destroy(error as Error);
    }
    // Until then, nothing may overtake it.
    if (this.#backlog.isEmpty) this.#isStalled = false;
  }

  #watchForStall(): void {
    if (!this.readsLate) return;
    this.#stallTimer ??= setTimeout(() => {
      if (!this.stream.writable) return;
      this.#isStalled = true;
      for (const resume of [...this.#waiting.splice(0), ...this.#undelivered]) resume();
      this.#undelivered.clear();
    }, STALL_MS).unref();
  }
}
