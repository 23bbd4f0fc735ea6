/** A flag for compression, then the length in four bytes. */
const HEADER_BYTES = 5;

/** Messages as gRPC puts them on a stream, in one buffer. */
export function frame(messages: readonly Uint8Array[]): Buffer {
  const bytes = Buffer.allocUnsafe(messages.reduce((size, { length }) => size + HEADER_BYTES + length, 0));
  let at = 0;
  for (const message of messages) {
    bytes[at] = 0;
    bytes.writeUInt32BE(message.length, at + 1);
    bytes.set(message, at + HEADER_BYTES);
    at += HEADER_BYTES + message.length;
  }
  return bytes;
}

/** Cuts a stream's bytes into its messages, wherever the chunks happen to end. */
export class FrameReader {
  #chunks: Buffer[] = [];
  #length = 0;
  /** Chunks are joined only once there is this much, so that a large message is copied once. */
  #needed = HEADER_BYTES;

  /** Whether the bytes so far end inside a message. */
  get isInMessage(): boolean {
    return this.#length > 0;
  }

  /** The messages that `chunk` completes. */
  read(chunk: Buffer): Buffer[] {
    this.#chunks.push(chunk);
    this.#length += chunk.length;
    if (this.#length < this.#needed) return [];
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    const messages: Buffer[] = [];
    let at = 0;
    for (; ; at += this.#needed) {
      const hasHeader = at + HEADER_BYTES <= bytes.length;
      this.#needed = HEADER_BYTES + (hasHeader ? bytes.readUInt32BE(at + 1) : 0);
      if (at + this.#needed > bytes.length) break;
      if (bytes[at] !== 0) throw new RangeError("The server compressed a message, which it was not asked to do.");
      messages.push(bytes.subarray(at + HEADER_BYTES, at + this.#needed));
    }
    this.#length = bytes.length - at;
    this.#chunks = this.#length > 0 ? [bytes.subarray(at)] : [];
    return messages;
  }
}
