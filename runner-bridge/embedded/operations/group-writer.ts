import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { encodeHeader } from "../../../sdk/coders/windowed-value-coders.js";
import type { ElementHeader } from "../../../sdk/windowing/window.js";
import type { Spool } from "../storage/spool.js";
import type { Channel } from "./channel.js";

/** Small enough that a modest grouping still gives every worker a share. */
const BLOCK_BYTES = 256 << 10;

/** Writes a grouping's results to its channel. */
export class GroupWriter {
  readonly bytes = new ByteWriter();

  constructor(
    private readonly output: Channel,
    private readonly spool: Spool,
  ) {}

  /** Starts a group whose key lies in `source`. The caller then writes its `count` values to `bytes`. */
  begin(header: ElementHeader, source: Uint8Array, keyStart: number, keyEnd: number, count: number): void {
    if (this.bytes.length >= BLOCK_BYTES) this.flush();
    encodeHeader(header, this.output.format.window, this.bytes);
    this.bytes.writeRaw(source, keyStart, keyEnd);
    this.bytes.writeInt32(count);
  }

  flush(): void {
    if (this.bytes.length > 0) this.output.emit(this.spool.keep(this.bytes.take()));
  }
}
