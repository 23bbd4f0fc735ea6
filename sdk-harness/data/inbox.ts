import type { Elements } from "../../proto/messages.js";

/** A run of whole, encoded elements, or of timers if it has a family. */
export interface Chunk {
  readonly instructionId: string;
  readonly transformId: string;
  readonly family: string | undefined;
  readonly bytes: Uint8Array;
  readonly isLast: boolean;
}

/** What a queued chunk costs beyond its bytes, so that a flood of tiny ones is bounded too. */
const CHUNK_OVERHEAD_BYTES = 256;
const NO_BYTES = new Uint8Array();

/** The chunks of a message, elements before timers. */
export function chunksOf({ data = [], timers = [] }: Elements): Chunk[] {
  return [
    ...data.map((part) => ({ part, family: undefined, bytes: part.data })),
    ...timers.map((part) => ({ part, family: part.timerFamilyId ?? "", bytes: part.timers })),
  ].map(({ part: { instructionId = "", transformId = "", isLast = false }, family, bytes = NO_BYTES }) => ({
    instructionId,
    transformId,
    family,
    bytes,
    isLast,
  }));
}

/** One bundle's unread input. */
export class Inbox {
  readonly #account: (bytes: number) => void;
  #chunks: (Chunk | undefined)[] = [];
  #head = 0;
  #reader: ((chunk: Chunk) => void) | undefined;

  /** `account` is told of every change in the bytes held. */
  constructor(account: (bytes: number) => void) {
    this.#account = account;
  }

  put(chunk: Chunk): void {
    const reader = this.#reader;
    this.#reader = undefined;
    if (reader) {
      reader(chunk);
      return;
    }
    this.#chunks.push(chunk);
    this.#account(chunk.bytes.length + CHUNK_OVERHEAD_BYTES);
  }

  /** The next chunk, if one has come. */
  take(): Chunk | undefined {
    const chunk = this.#chunks[this.#head];
    if (!chunk) return undefined;
    this.#chunks[this.#head++] = undefined;
    // `shift` would copy a long queue each time.
    if (this.#head * 2 >= this.#chunks.length) {
      this.#chunks = this.#chunks.slice(this.#head);
      this.#head = 0;
    }
    this.#account(-chunk.bytes.length - CHUNK_OVERHEAD_BYTES);
    return chunk;
  }

  /** Waits for a chunk, after `take` has found none. */
  next(): Promise<Chunk> {
    return new Promise((resolve) => {
      this.#reader = resolve;
    });
  }

  clear(): void {
    while (this.take());
    this.#reader = undefined;
  }
}
