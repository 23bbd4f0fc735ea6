import { CR, LF } from "./framing.js";
import type { TextFile } from "./text-file.js";

/** A split would have to read all that lies before it to know its line numbers, so later records go without. */
const NUMBERED_BYTES = 64 * 1024 * 1024;

/** Finds the lines of bad records by a reading of its own, so that good files pay nothing for it. */
export class LineNumbers {
  private chunks: AsyncIterator<Buffer> | undefined;
  private unread: Buffer = Buffer.alloc(0);
  private position = 0;
  private line = 1;
  private previous = 0;

  constructor(private readonly text: TextFile) {}

  /** The line that starts at `offset`, which may not be less than in the call before. */
  async at(offset: number): Promise<number | undefined> {
    if (offset > NUMBERED_BYTES) return undefined;
    this.chunks ??= this.text.bytes(0)[Symbol.asyncIterator]();
    while (this.position < offset) {
      if (this.unread.length === 0) {
        const next = await this.chunks.next();
        if (next.done) return undefined;
        this.unread = next.value;
      }
      this.count(Math.min(this.unread.length, offset - this.position));
    }
    return this.line;
  }

  async close(): Promise<void> {
    await this.chunks?.return?.();
  }

  private count(length: number): void {
    for (let at = 0; at < length; at++) {
      const byte = this.unread[at] as number;
      if (byte === CR || (byte === LF && this.previous !== CR)) this.line++;
      this.previous = byte;
    }
    this.position += length;
    this.unread = this.unread.subarray(length);
  }
}
