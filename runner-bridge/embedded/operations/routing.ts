import { ByteWriter } from "../../../sdk/coders/byte-writer.js";
import { globalWindowCoder } from "../../../sdk/coders/window-coders.js";
import { encodeHeader } from "../../../sdk/coders/windowed-value-coders.js";
import { MAX_TIMESTAMP, MIN_TIMESTAMP } from "../../../sdk/time.js";
import { GLOBAL_WINDOW, NO_FIRING } from "../../../sdk/windowing/window.js";
import type { Channel } from "./channel.js";
import type { Operation, Surroundings } from "./operation.js";

/** Writes the header of an element that has been through no window and no trigger. */
export function writeRootHeader(timestamp: number, writer: ByteWriter): void {
  encodeHeader({ timestamp, windows: [GLOBAL_WINDOW], pane: NO_FIRING }, globalWindowCoder, writer);
}

/** One empty element, at the start of time. */
export function impulse(name: string, output: Channel, { spool }: Surroundings): Operation {
  function advance(): void {
    if (output.isComplete) return;
    const writer = new ByteWriter(16);
    writeRootHeader(MIN_TIMESTAMP, writer);
    writer.writeBytes(new Uint8Array());
    output.emit(spool.keep(writer.toBytes()));
    output.advanceTo(MAX_TIMESTAMP);
  }
  return { name, inputs: [], outputs: [output], advance };
}

/** A flatten or a reshuffle. The stages that follow share out their input among the workers. */
export function passing(name: string, inputs: readonly Channel[], output: Channel): Operation {
  for (const input of inputs) input.subscribe((block) => output.emit(block.retain()));
  const advance = (): void => output.advanceTo(Math.min(...inputs.map(({ watermark }) => watermark)));
  return { name, inputs, outputs: [output], advance };
}
