import { CODER_URNS } from "../../proto/urns.js";
import { isTimestamp } from "../time.js";
import {
  GLOBAL_WINDOW,
  isGlobalWindow,
  maxTimestamp,
  NO_FIRING,
  type PaneInfo,
  type Window,
} from "../windowing/window.js";
import type { ByteReader } from "./byte-reader.js";
import type { ByteWriter } from "./byte-writer.js";
import type { Coder } from "./coder.js";
import { corruptBytes, wrongValue } from "./coding-error.js";
import { exactTime, readExactTime, readTimestamp, writeExactTime, writeTimestamp } from "./timestamp.js";

const EXACT = Symbol("exact bounds");

interface ExactBounds {
  readonly end: bigint;
  readonly span: bigint;
}

/** Beam's global window coder, which takes no bytes. */
export const globalWindowCoder: Coder<Window> = {
  urn: CODER_URNS.globalWindow,
  components: [],
  encode(window) {
    if (!isGlobalWindow(window)) throw wrongValue("The global window coder", "the global window", window);
  },
  decode: () => GLOBAL_WINDOW,
};

/** Beam's interval window coder: the end, then the length. */
export const intervalWindowCoder: Coder<Window> = {
  urn: CODER_URNS.intervalWindow,
  components: [],
  encode(window, writer) {
    const { start, end } = window;
    if (Number.isSafeInteger(start) && Number.isSafeInteger(end) && Number.isSafeInteger(end - start)) {
      writeTimestamp(end, writer);
      writer.writeVarint(end - start);
      return;
    }
    const exact = exactBounds(window);
    writeExactTime(exact.end, writer);
    writer.writeVarBigint(exact.span);
  },
  decode(reader) {
    const at = reader.position;
    const end = readTimestamp(reader);
    // Seven bytes of varint hold less than 2^53.
    if (Number.isSafeInteger(end) && varintEndsWithin(reader, 7)) {
      const start = end - reader.readVarint();
      if (Number.isSafeInteger(start)) return { start, end };
    }
    reader.position = at;
    return exactIntervalWindow(readExactTime(reader), reader.readVarBigint());
  },
};

/**
 * A window whose bounds may lie past 2^53, as when another SDK windows elements that have no time of their own.
 * It shows the nearest numbers, and goes back to the runner exactly as it came.
 */
export function exactIntervalWindow(end: bigint, span: bigint): Window {
  return Object.defineProperty({ start: Number(end - span), end: Number(end) }, EXACT, { value: { end, span } });
}

/** Beam's custom window coder: the window's last moment, for the runner to read, then the window. */
export function customWindowCoder(inner: Coder<Window>): Coder<Window> {
  return {
    urn: CODER_URNS.customWindow,
    components: [inner],
    encode(window, writer) {
      const last = maxTimestamp(window);
      if (isTimestamp(last) && !(EXACT in window)) writeTimestamp(last, writer);
      else writeExactTime(exactBounds(window).end - 1n, writer);
      inner.encode(window, writer);
    },
    decode(reader) {
      reader.skip(8);
      return inner.decode(reader);
    },
  };
}

const TIMINGS = ["early", "onTime", "late", "unknown"] as const;
const NO_FIRING_BYTE = 0x0f;

/** Writes a pane: flags and timing in the low half of a byte, and in the high half how many indexes follow. */
export function writePane(pane: PaneInfo, writer: ByteWriter): void {
  const { timing, index, nonSpeculativeIndex } = pane;
  let indexes = 2;
  if (timing === "unknown" || (index === 0 && nonSpeculativeIndex === 0)) indexes = 0;
  else if (timing === "early" || index === nonSpeculativeIndex) indexes = 1;
  writer.writeByte((indexes << 4) | (TIMINGS.indexOf(timing) << 2) | (pane.isLast ? 2 : 0) | (pane.isFirst ? 1 : 0));
  if (indexes > 0) writer.writeVarint(index);
  if (indexes > 1) writer.writeVarint(nonSpeculativeIndex);
}

/** Reads what {@link writePane} wrote. */
export function readPane(reader: ByteReader): PaneInfo {
  const byte = reader.readByte();
  if (byte === NO_FIRING_BYTE) return NO_FIRING;
  const indexes = byte >> 4;
  if (indexes > 2) throw corruptBytes(`a pane starts with the unknown byte 0x${byte.toString(16)}`);
  const timing = TIMINGS[(byte >> 2) & 3] as PaneInfo["timing"];
  const index = indexes > 0 ? reader.readVarint() : 0;
  const implied = timing === "early" ? -1 : index;
  const nonSpeculativeIndex = indexes > 1 ? reader.readVarint() : implied;
  return { timing, index, nonSpeculativeIndex, isFirst: (byte & 1) !== 0, isLast: (byte & 2) !== 0 };
}

function exactBounds(window: Window & { readonly [EXACT]?: ExactBounds }): ExactBounds {
  return window[EXACT] ?? { end: exactTime(window.end), span: exactTime(window.end) - exactTime(window.start) };
}

function varintEndsWithin({ bytes, position }: ByteReader, count: number): boolean {
  for (let i = 0; i < count; i++) if ((bytes[position + i] as number) < 0x80) return true;
  return false;
}
