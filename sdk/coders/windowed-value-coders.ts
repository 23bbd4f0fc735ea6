import { CODER_URNS } from "../../proto/urns.js";
import type { ElementHeader, PaneInfo, Window } from "../windowing/window.js";
import { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import type { Coder } from "./coder.js";
import { readUnnested, writeUnnested } from "./encoding.js";
import { readItems } from "./iterable-coders.js";
import { readTimestamp, writeTimestamp } from "./timestamp.js";
import { readPane, writePane } from "./window-coders.js";

/** An element together with its time, windows and pane. */
export interface WindowedValue<T> extends ElementHeader {
  readonly value: T;
}

/** Beam's windowed value coder. Streams of elements go faster through `headerCoderFor`. */
export function windowedValueCoder<T>(element: Coder<T>, window: Coder<Window>): Coder<WindowedValue<T>> {
  return {
    urn: CODER_URNS.windowedValue,
    components: [element, window],
    encode(windowed, writer) {
      encodeHeader(windowed, window, writer);
      element.encode(windowed.value, writer);
    },
    decode: (reader) => withValue(decodeHeader(window, reader), element.decode(reader)),
    encodeUnnested(windowed, writer) {
      encodeHeader(windowed, window, writer);
      writeUnnested(element, windowed.value, writer);
    },
    decodeUnnested: (reader) => withValue(decodeHeader(window, reader), readUnnested(element, reader)),
  };
}

/** Beam's coder for elements that all have the same `header`, which is in the coder and not on the wire. */
export function paramWindowedValueCoder<T>(
  element: Coder<T>,
  window: Coder<Window>,
  header: ElementHeader,
): Coder<WindowedValue<T>> {
  const payload = new ByteWriter();
  encodeHeader(header, window, payload);
  payload.writeBytes(new Uint8Array());
  return {
    urn: CODER_URNS.paramWindowedValue,
    payload: payload.toBytes(),
    components: [element, window],
    encode: (windowed, writer) => element.encode(windowed.value, writer),
    decode: (reader) => withValue(header, element.decode(reader)),
    encodeUnnested: (windowed, writer) => writeUnnested(element, windowed.value, writer),
    decodeUnnested: (reader) => withValue(header, readUnnested(element, reader)),
  };
}

/** Spelt out, since a spread costs several times as much as the decoding. */
function withValue<T>({ timestamp, windows, pane }: ElementHeader, value: T): WindowedValue<T> {
  return { timestamp, windows, pane, value };
}

/** The header in the payload of a {@link paramWindowedValueCoder}. */
export function headerInPayload(payload: Uint8Array | undefined, window: Coder<Window>): ElementHeader {
  return decodeHeader(window, new ByteReader(payload ?? new Uint8Array()));
}

/** Writes the time, windows and pane that come before an element. */
export function encodeHeader(header: ElementHeader, window: Coder<Window>, writer: ByteWriter): void {
  writeTimestamp(header.timestamp, writer);
  writeWindows(header.windows, window, writer);
  writePane(header.pane, writer);
}

/** Reads what {@link encodeHeader} wrote. */
export function decodeHeader(window: Coder<Window>, reader: ByteReader): ElementHeader {
  return { timestamp: readTimestamp(reader), windows: readItems(reader, window), pane: readPane(reader) };
}

/** A timer on the wire: one that is set or has fired, or the order to clear one. */
export type TimerRecord<K> = { readonly key: K; readonly tag: string; readonly windows: readonly Window[] } & (
  | { readonly clear: true }
  | { readonly clear: false; readonly fireTimestamp: number; readonly holdTimestamp: number; readonly pane: PaneInfo }
);

/** Beam's timer coder. */
export function timerCoder<K>(keyCoder: Coder<K>, window: Coder<Window>): Coder<TimerRecord<K>> {
  return {
    urn: CODER_URNS.timer,
    components: [keyCoder, window],
    encode(timer, writer) {
      keyCoder.encode(timer.key, writer);
      writer.writeString(timer.tag);
      writeWindows(timer.windows, window, writer);
      writer.writeByte(timer.clear ? 1 : 0);
      if (timer.clear) return;
      writeTimestamp(timer.fireTimestamp, writer);
      writeTimestamp(timer.holdTimestamp, writer);
      writePane(timer.pane, writer);
    },
    decode(reader) {
      const key = keyCoder.decode(reader);
      const tag = reader.readString();
      const windows = readItems(reader, window);
      if (reader.readBoolean()) return { key, tag, windows, clear: true };
      const fireTimestamp = readTimestamp(reader);
      const holdTimestamp = readTimestamp(reader);
      return { key, tag, windows, clear: false, fireTimestamp, holdTimestamp, pane: readPane(reader) };
    },
  };
}

function writeWindows(windows: readonly Window[], coder: Coder<Window>, writer: ByteWriter): void {
  writer.writeInt32(windows.length);
  for (const window of windows) coder.encode(window, writer);
}
