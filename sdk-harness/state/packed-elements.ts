import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { decodeFromBytes } from "../../sdk/coders/encoding.js";
import { withoutLengthPrefix } from "../../sdk/coders/standard.js";
import type { WindowedValue } from "../../sdk/coders/windowed-value-coders.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import { isGlobalWindow, NO_FIRING, type Window } from "../../sdk/windowing/window.js";
import type { Operator, OperatorSite } from "../operators/operator.js";

/** As many as make a safe integer. */
const BYTES_PER_TIME = 6;
/** A nullable, a windowed value and a list, twice over, are around the element's own coder. */
const WRAPPERS = 6;
/** Any window would do whose length takes two bytes, which keeps each part's size even. */
const CARRIER_WINDOWS: readonly Window[] = [{ start: 0, end: 128 }];

/** An element in the form that sdk/state/packed-side-input.ts describes. */
export type PackedElement = WindowedValue<WindowedValue<never[]>[]>;

/** The coder of the elements that `packed` carries. */
export function unpackedCoder(packed: Coder<unknown>): Coder<unknown> {
  let coder = packed;
  for (let depth = 0; depth < WRAPPERS; depth++) coder = withoutLengthPrefix(coder.components[0] as Coder<unknown>);
  return coder;
}

/** Packs the elements of a side input. */
export function packSideInput(site: OperatorSite): Operator {
  const coder = unpackedCoder(site.coders.element(site.transform.outputs?.[MAIN_TAG] ?? ""));
  const output = site.output();
  const writer = new ByteWriter();
  return {
    receive(element, header) {
      writer.reset();
      coder.encode(element, writer);
      return output(
        pack(writer.view(), header.windows.some(isGlobalWindow) ? header.windows : CARRIER_WINDOWS),
        header,
      );
    },
  };
}

export function pack(bytes: Uint8Array, windows: readonly Window[]): PackedElement {
  const count = Math.ceil(bytes.length / BYTES_PER_TIME);
  const padded = Buffer.concat([bytes], count * BYTES_PER_TIME);
  const value = Array.from({ length: count }, (_, index) => {
    const timestamp = padded.readUIntBE(index * BYTES_PER_TIME, BYTES_PER_TIME);
    return { timestamp, windows, pane: NO_FIRING, value: [] };
  });
  return { timestamp: bytes.length, windows, pane: NO_FIRING, value };
}

export function unpack({ timestamp: length, value: parts }: PackedElement, coder: Coder<unknown>): unknown {
  const bytes = Buffer.allocUnsafe(parts.length * BYTES_PER_TIME);
  for (const [index, part] of parts.entries())
    bytes.writeUIntBE(part.timestamp, index * BYTES_PER_TIME, BYTES_PER_TIME);
  return decodeFromBytes(coder, bytes.subarray(0, length));
}
