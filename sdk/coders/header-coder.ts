import { CODER_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../errors.js";
import type { ElementHeader, Window } from "../windowing/window.js";
import type { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import type { Coder } from "./coder.js";
import { readTimestamp, writeTimestamp } from "./timestamp.js";
import { decodeHeader, encodeHeader, headerInPayload } from "./windowed-value-coders.js";

const TIMESTAMP_BYTES = 8;

/** A windowed value coder taken apart, so that a run of elements with one header pays for it once. */
export interface HeaderCoder<T = unknown> {
  /** Codes what follows each header. */
  readonly element: Coder<T>;
  readonly window: Coder<Window>;
  /** Returns the same object while the bytes stay the same, and the same `windows` and `pane` if only the time changes. */
  readHeader(reader: ByteReader): ElementHeader;
  /** Copies the bytes that it wrote last time, as far as `header` is the same. */
  writeHeader(header: ElementHeader, writer: ByteWriter): void;
}

/** Takes apart a windowed value coder of either kind. It remembers the last header, so make one for each stream. */
export function headerCoderFor<T = unknown>(coder: Coder<unknown>): HeaderCoder<T> {
  const element = coder.components[0] as Coder<T>;
  const window = coder.components[1] as Coder<Window>;
  if (coder.urn === CODER_URNS.windowedValue) return new CachingHeaderCoder(element, window);
  if (coder.urn === CODER_URNS.paramWindowedValue) {
    const header = headerInPayload(coder.payload, window);
    return { element, window, readHeader: () => header, writeHeader: () => {} };
  }
  throw new BeamlineError("protocol", `A stream of elements needs a windowed value coder; got ${coder.urn}.`);
}

class CachingHeaderCoder<T> implements HeaderCoder<T> {
  private read: ElementHeader | undefined = undefined;
  private readonly readBytes = new ByteWriter(64);
  private written: ElementHeader | undefined = undefined;
  private readonly writtenBytes = new ByteWriter(64);

  constructor(
    readonly element: Coder<T>,
    readonly window: Coder<Window>,
  ) {}

  readHeader(reader: ByteReader): ElementHeader {
    const last = this.read;
    const { numbers, length } = this.readBytes;
    // No header is the start of another, so equal bytes mean an equal header.
    if (last === undefined || !reader.matches(numbers, TIMESTAMP_BYTES, length)) return this.readNew(reader);
    const start = reader.position;
    if (!reader.matches(numbers, 0, TIMESTAMP_BYTES)) {
      numbers.setInt32(0, reader.readInt32());
      numbers.setInt32(4, reader.readInt32());
      reader.position = start;
      this.read = { timestamp: readTimestamp(reader), windows: last.windows, pane: last.pane };
    }
    reader.position = start + length;
    return this.read as ElementHeader;
  }

  writeHeader(header: ElementHeader, writer: ByteWriter): void {
    if (header !== this.written) this.prepare(header);
    writer.writeCopyOf(this.writtenBytes);
  }

  private readNew(reader: ByteReader): ElementHeader {
    const start = reader.position;
    this.read = decodeHeader(this.window, reader);
    this.readBytes.reset();
    this.readBytes.writeRaw(reader.bytes, start, reader.position);
    return this.read;
  }

  private prepare(header: ElementHeader): void {
    const { written: last, writtenBytes: bytes } = this;
    const { length } = bytes;
    // If the header is refused, the bytes are left half written.
    this.written = undefined;
    bytes.reset();
    if (last !== undefined && header.windows === last.windows && header.pane === last.pane) {
      writeTimestamp(header.timestamp, bytes);
      bytes.length = length;
    } else {
      encodeHeader(header, this.window, bytes);
    }
    this.written = header;
  }
}
