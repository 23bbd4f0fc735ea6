import { ByteReader } from "../../../sdk/coders/byte-reader.js";
import { headerCoderFor } from "../../../sdk/coders/header-coder.js";
import { bytesCoder } from "../../../sdk/coders/standard.js";
import { windowedValueCoder } from "../../../sdk/coders/windowed-value-coders.js";
import { MAX_TIMESTAMP, MIN_TIMESTAMP } from "../../../sdk/time.js";
import type { ElementHeader } from "../../../sdk/windowing/window.js";
import type { ElementFormat } from "../plan/wire-coders.js";
import type { Block } from "../storage/spool.js";

/** A collection between two operations. Elements always come before the watermark that passes them. */
export class Channel {
  watermark = MIN_TIMESTAMP;
  /** The most bytes that wait for a worker at any one stage from here on. */
  backlog = 0;
  private readonly readers: ((block: Block) => void)[] = [];

  constructor(
    readonly format: ElementFormat,
    /** Otherwise it is bounded, and its watermark moves once, to the end of time. */
    readonly isStreaming: boolean,
  ) {}

  get isComplete(): boolean {
    return this.watermark >= MAX_TIMESTAMP;
  }

  /** A reader that wants a block after its call must retain it. */
  subscribe(reader: (block: Block) => void): void {
    this.readers.push(reader);
  }

  /** Shows `block` to every reader, and releases it. */
  emit(block: Block): void {
    for (const reader of this.readers) reader(block);
    block.release();
  }

  advanceTo(watermark: number): void {
    if (watermark >= MAX_TIMESTAMP) this.watermark = MAX_TIMESTAMP;
    else if (this.isStreaming && watermark > this.watermark) this.watermark = watermark;
  }
}

/** Walks encoded elements without decoding them. Offsets are into `bytes`. */
export class ElementCursor {
  readonly reader: ByteReader;
  header!: ElementHeader;
  start = 0;
  /** Where the header ends, and so where a pair's key starts. */
  bodyStart = 0;
  /** Where a pair's key ends. */
  valueStart = 0;
  end = 0;
  private readonly headers;

  constructor(
    private readonly format: ElementFormat,
    readonly bytes: Uint8Array,
  ) {
    this.reader = new ByteReader(bytes);
    this.headers = headerCoderFor(windowedValueCoder(bytesCoder, format.window));
  }

  /** Moves to the next element, if there is one. */
  next(): boolean {
    const { reader, format } = this;
    if (reader.atEnd) return false;
    this.start = reader.position;
    this.header = this.headers.readHeader(reader);
    this.bodyStart = reader.position;
    format.pair?.skipKey(reader);
    this.valueStart = reader.position;
    (format.pair?.skipValue ?? format.skip)(reader);
    this.end = reader.position;
    return true;
  }

  /** Moves to the element that starts at `offset`. */
  seek(offset: number): void {
    this.reader.position = offset;
    this.next();
  }
}

/** The offsets at which the elements in `bytes` start, and last the length. */
export function boundariesOf(format: ElementFormat, bytes: Uint8Array): number[] {
  const boundaries = [0];
  for (const cursor = new ElementCursor(format, bytes); cursor.next(); ) boundaries.push(cursor.end);
  return boundaries;
}
