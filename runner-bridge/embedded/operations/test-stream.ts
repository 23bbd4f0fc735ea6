import type { TestStreamPayload, TestStreamPayload_Event } from "../../../proto/messages.js";
import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { MAX_TIMESTAMP } from "../../../sdk/time.js";
import type { Spool } from "../storage/spool.js";
import type { Channel } from "./channel.js";
import type { Operation } from "./operation.js";
import { writeRootHeader } from "./routing.js";

/** Plays a test stream's events, one each time that it is told to. */
export class TestStreamPlayer implements Operation {
  readonly inputs = [];
  readonly outputs: readonly Channel[];
  private readonly events: TestStreamPayload_Event[];

  /** `needsLength` is whether the payload's elements, which are unnested, lack the length that a stream gives them. */
  constructor(
    readonly name: string,
    { events = [] }: TestStreamPayload,
    private readonly needsLength: boolean,
    private readonly output: Channel,
    private readonly spool: Spool,
  ) {
    this.outputs = [output];
    this.events = events.toReversed();
  }

  advance(): void {}

  drain(): void {
    this.output.advanceTo(MAX_TIMESTAMP);
  }

  /** Plays the next event, and returns how long it asks the clock to wait. After the last, it ends the stream. */
  play(): number {
    const { elementEvent, watermarkEvent, processingTimeEvent } = this.events.pop() ?? { watermarkEvent: END };
    if (watermarkEvent) this.output.advanceTo(Number(watermarkEvent.newWatermark ?? 0));
    const writer = new ByteWriter();
    for (const { timestamp = 0, encodedElement = new Uint8Array() } of elementEvent?.elements ?? []) {
      writeRootHeader(Number(timestamp), writer);
      if (this.needsLength) writer.writeBytes(encodedElement);
      else writer.writeRaw(encodedElement);
    }
    if (writer.length > 0) this.output.emit(this.spool.keep(writer.take()));
    return Number(processingTimeEvent?.advanceDuration ?? 0);
  }
}

const END = { newWatermark: BigInt(MAX_TIMESTAMP) };
