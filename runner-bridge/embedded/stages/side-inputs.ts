import type { ProcessBundleRequest_CacheToken, StateRequest, StateResponse } from "../../../proto/messages.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { encodeHeader } from "../../../sdk/coders/windowed-value-coders.js";
import { BeamlineError } from "../../../sdk/errors.js";
import type { Window } from "../../../sdk/windowing/window.js";
import { type Channel, ElementCursor } from "../operations/channel.js";
import type { Surroundings } from "../operations/operation.js";
import { windowKey } from "../operations/triggered-groups.js";
import { keyOf } from "../storage/pages.js";
import type { Batch, InputQueue } from "./input-queue.js";
import { SideInputStore, type SideWindow } from "./side-input-store.js";

/** The side inputs of a stage's first step, and the main input's elements that wait for them. */
export class SideInputs {
  private readonly stores: ReadonlyMap<string, SideInputStore>;
  private readonly streaming: readonly SideInputStore[];
  private readonly parked = new Map<string, { readonly window: Window; readonly batches: Batch[] }>();
  private checkedAt = "";

  constructor(
    private readonly transformId: string,
    private readonly main: Channel,
    private readonly channels: ReadonlyMap<string, Channel>,
    private readonly queue: InputQueue,
    private readonly surroundings: Surroundings,
  ) {
    this.stores = new Map(
      [...channels].map(([tag, channel]) => [tag, new SideInputStore(channel, surroundings.clock)]),
    );
    this.streaming = [...this.stores.values()].filter(({ channel }) => channel.isStreaming);
  }

  /** Whether the bounded side inputs are complete. Until then no bundle may start. */
  get isOpen(): boolean {
    for (const { isStreaming, isComplete } of this.channels.values()) if (!isStreaming && !isComplete) return false;
    return true;
  }

  /** Passes to `admit` the elements whose windows are ready, and parks the others. */
  sort(batch: Batch, admit: (batch: Batch) => void): void {
    if (this.streaming.length === 0) {
      admit(batch);
      return;
    }
    const { format } = this.main;
    const ready = new ByteWriter();
    const waiting = new Map<string, { window: Window; bytes: ByteWriter; earliest: number }>();
    for (const cursor = new ElementCursor(format, batch.block.read()); cursor.next(); ) {
      for (const window of cursor.header.windows) {
        const key = windowKey(window);
        let part = waiting.get(key);
        if (!part && (this.parked.has(key) || !this.isReadyFor(window))) {
          part = { window, bytes: new ByteWriter(), earliest: cursor.header.timestamp };
          waiting.set(key, part);
        }
        if (part) part.earliest = Math.min(part.earliest, cursor.header.timestamp);
        encodeHeader({ ...cursor.header, windows: [window] }, format.window, part?.bytes ?? ready);
        (part?.bytes ?? ready).writeRaw(cursor.bytes, cursor.bodyStart, cursor.end);
      }
    }
    if (waiting.size === 0) {
      admit(batch);
      return;
    }
    batch.block.release();
    const { spool } = this.surroundings;
    if (ready.length > 0) admit({ block: spool.keep(ready.take()), hold: batch.hold });
    for (const [key, { window, bytes, earliest }] of waiting) {
      const part = { block: spool.keep(bytes.take()), hold: Math.max(batch.hold, earliest) };
      this.queue.park(part);
      if (!this.parked.has(key)) this.parked.set(key, { window, batches: [] });
      this.parked.get(key)?.batches.push(part);
    }
  }

  /** Passes to `admit` the parked elements whose windows have become ready. */
  advance(isUpstreamIdle: boolean, admit: (batch: Batch) => void): void {
    if (this.streaming.length === 0) return;
    const oldestNeeded =
      Math.min(this.main.watermark, this.queue.hold) - Number(this.main.format.strategy.allowedLateness ?? 0);
    for (const store of this.streaming) {
      store.advance(isUpstreamIdle);
      store.collectGarbage(oldestNeeded);
    }
    const situation = this.streaming.map(({ version, watermark }) => `${version}:${watermark}`).join();
    if (situation === this.checkedAt) return;
    this.checkedAt = situation;
    for (const [key, { window, batches }] of this.parked) {
      if (!this.isReadyFor(window)) continue;
      this.parked.delete(key);
      for (const batch of batches) admit(batch);
    }
  }

  alarm(): number {
    return Math.min(...this.streaming.map((store) => store.alarm()));
  }

  cacheTokens(): ProcessBundleRequest_CacheToken[] {
    const { transformId } = this;
    return [...this.stores].map(([sideInputId, { version }]) => ({
      sideInput: { transformId, sideInputId },
      token: Buffer.from(`${transformId}/${sideInputId}/${version}`),
    }));
  }

  /** Answers one bundle's reads. A window stays as the bundle first saw it, so that its pages fit together. */
  reader(): (request: StateRequest) => StateResponse {
    const seen = new Map<string, SideWindow>();
    return ({ stateKey = {}, get }) => {
      const { iterableSideInput, multimapSideInput, multimapKeysSideInput } = stateKey;
      const { sideInputId = "", window } = iterableSideInput ?? multimapSideInput ?? multimapKeysSideInput ?? {};
      const store = this.stores.get(sideInputId);
      if (!store || !get) {
        throw new BeamlineError(
          "unsupported",
          `The embedded runner does not serve ${Object.keys(stateKey).join()} here.`,
        );
      }
      const id = `${sideInputId}/${keyOf(window)}`;
      const contents = seen.get(id) ?? store.open(window);
      seen.set(id, contents);
      if (iterableSideInput) return { get: contents.all(get.continuationToken) };
      if (multimapSideInput) return { get: contents.valuesOf(multimapSideInput.key, get.continuationToken) };
      return { get: contents.keys(get.continuationToken) };
    };
  }

  private isReadyFor(window: Window): boolean {
    return this.streaming.every((store) => store.isReadyFor(window));
  }
}
