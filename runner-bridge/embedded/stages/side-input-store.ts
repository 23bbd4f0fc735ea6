import type { StateGetResponse } from "../../../proto/messages.js";
import { ByteReader } from "../../../sdk/coders/byte-reader.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { decodeFromBytes } from "../../../sdk/coders/encoding.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { maxTimestamp, type Window } from "../../../sdk/windowing/window.js";
import { sideInputWindow, standardWindowFn, type WindowFn } from "../../../sdk/windowing/window-fn.js";
import { type Channel, ElementCursor } from "../operations/channel.js";
import type { Clock } from "../operations/operation.js";
import { TriggeredGroups, windowKey } from "../operations/triggered-groups.js";
import type { ElementFormat } from "../plan/wire-coders.js";
import { bytesOf, keyOf, PAGE_BYTES, pageOf } from "../storage/pages.js";

/** A step without state may be given elements however late, so this many windows stay even after they expire. */
const SPARE_WINDOWS = 1_024;

/** The values of a side input in one window. */
export class SideWindow {
  readonly values = new ByteWriter();
  /** Each key's values, as the offsets of a start and an end in turn. */
  private index: Map<string, number[]> | undefined;
  private keyList: Uint8Array[] | undefined;

  constructor(
    readonly window: Window,
    private readonly format: ElementFormat,
  ) {}

  all(token: Uint8Array | undefined): StateGetResponse {
    const start = Number(keyOf(token));
    const reader = new ByteReader(this.values.view(), start);
    while (!reader.atEnd && reader.position - start < PAGE_BYTES) this.format.skip(reader);
    const continuationToken = reader.atEnd ? undefined : bytesOf(String(reader.position));
    return { data: reader.bytes.subarray(start, reader.position), continuationToken };
  }

  keys(token: Uint8Array | undefined): StateGetResponse {
    this.keyList ??= [...this.byKey().keys()].map(bytesOf);
    return pageOf(this.keyList, token);
  }

  valuesOf(key: Uint8Array | undefined, token: Uint8Array | undefined): StateGetResponse {
    const offsets = this.byKey().get(keyOf(key)) ?? [];
    const page = new ByteWriter(64);
    let at = Number(keyOf(token));
    for (; at < offsets.length && page.length < PAGE_BYTES; at += 2) {
      page.writeRaw(this.values.buffer, offsets[at], offsets[at + 1]);
    }
    return { data: page.toBytes(), continuationToken: at < offsets.length ? bytesOf(String(at)) : undefined };
  }

  private byKey(): Map<string, number[]> {
    if (this.index) return this.index;
    const { pair } = this.format;
    if (!pair) throw new BeamlineError("protocol", "A side input that is read by key must have a KV coder.");
    this.index = new Map();
    for (const reader = new ByteReader(this.values.view()); !reader.atEnd; ) {
      const keyStart = reader.position;
      pair.skipKey(reader);
      const key = reader.keyOf(keyStart, reader.position);
      const start = reader.position;
      pair.skipValue(reader);
      const offsets = this.index.get(key);
      if (offsets) offsets.push(start, reader.position);
      else this.index.set(key, [start, reader.position]);
    }
    return this.index;
  }
}

/**
 * One side input of a stage. A bounded one is ready when complete. A streaming one is grouped by its own trigger, as on
 * Flink: a window is ready with its first pane, and each later pane takes the place of the one before.
 */
export class SideInputStore {
  /** Changes whenever a read could give another answer. */
  version = 0;
  private readonly windows = new Map<string, SideWindow>();
  private readonly groups: TriggeredGroups | undefined;
  private readonly windowFn: WindowFn | undefined;

  constructor(
    readonly channel: Channel,
    clock: Clock,
  ) {
    const { format } = channel;
    this.windowFn = standardWindowFn(format.strategy.windowFn ?? {});
    this.groups = channel.isStreaming
      ? new TriggeredGroups(format.strategy, clock, ({ state, values }) => this.replace(state.window, values))
      : undefined;
    channel.subscribe((block) => {
      const cursor = new ElementCursor(format, block.read());
      if (this.groups) this.groups.addAll(cursor, false);
      else while (cursor.next()) this.append(cursor);
    });
  }

  get watermark(): number {
    return this.groups?.outputWatermark ?? this.channel.watermark;
  }

  advance(isUpstreamIdle: boolean): void {
    this.groups?.advance(this.channel.watermark, isUpstreamIdle);
  }

  alarm(): number {
    return this.groups?.alarm() ?? Number.POSITIVE_INFINITY;
  }

  isReadyFor(main: Window): boolean {
    if (this.channel.isComplete && this.watermark >= this.channel.watermark) return true;
    if (!this.groups) return false;
    if (this.windowFn) {
      const window = sideInputWindow(this.windowFn, main);
      return this.windows.has(windowKey(window)) || this.watermark > maxTimestamp(window);
    }
    // Only a worker can run the user's own mapping, so this goes by the usual one.
    const time = maxTimestamp(main);
    return [...this.windows.values()].some(({ window }) => window.start <= time && time < window.end);
  }

  /** The window with this encoding, as it stands now. */
  open(encoded: Uint8Array = new Uint8Array()): SideWindow {
    const window = decodeFromBytes(this.channel.format.window, encoded);
    return this.windows.get(windowKey(window)) ?? new SideWindow(window, this.channel.format);
  }

  /** Forgets the oldest windows, if they ended before `time`. */
  collectGarbage(time: number): void {
    if (!this.groups) return;
    for (const [key, { window }] of this.windows) {
      if (this.windows.size <= SPARE_WINDOWS || maxTimestamp(window) >= time) return;
      this.windows.delete(key);
    }
  }

  private append({ header, bytes, bodyStart, end }: ElementCursor): void {
    for (const window of header.windows) {
      const key = windowKey(window);
      const contents = this.windows.get(key) ?? new SideWindow(window, this.channel.format);
      this.windows.set(key, contents);
      contents.values.writeRaw(bytes, bodyStart, end);
    }
  }

  private replace(window: Window, values: ByteWriter): void {
    // An empty pane only marks the window's end: the last values stand.
    if (values.length === 0) return;
    const contents = new SideWindow(window, this.channel.format);
    contents.values.writeRaw(values.view());
    this.windows.set(windowKey(window), contents);
    this.version++;
  }
}
