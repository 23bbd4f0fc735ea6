import type { ByteReader } from "../../coders/byte-reader.js";
import type { ByteWriter } from "../../coders/byte-writer.js";
import type { Coder } from "../../coders/coder.js";
import { readPane, writePane } from "../../coders/window-coders.js";
import type { PaneState } from "../trigger-machine/pane-machine.js";

const HAS_NEWS = 1;
const EXPIRY_HOLD = 2;
const CLOSED = 4;
const HAS_ELEMENT_HOLD = 8;
const HAS_FIRED = 16;

const FINISHED = 1;
const HAS_MARK = 2;

function encode(state: PaneState, writer: ByteWriter): void {
  const { window, trigger, elementHold, lastPane } = state;
  writer.writeDouble(window.start);
  writer.writeDouble(window.end);
  writer.writeByte(
    (state.hasNews ? HAS_NEWS : 0) |
      (state.expiryHold ? EXPIRY_HOLD : 0) |
      (state.closed ? CLOSED : 0) |
      (elementHold === null ? 0 : HAS_ELEMENT_HOLD) |
      (lastPane === null ? 0 : HAS_FIRED),
  );
  if (elementHold !== null) writer.writeDouble(elementHold);
  if (lastPane !== null) writePane(lastPane, writer);
  writer.writeVarint(trigger.marks.length);
  trigger.marks.forEach((mark, node) => {
    writer.writeByte((trigger.finished[node] ? FINISHED : 0) | (mark === null ? 0 : HAS_MARK));
    if (mark !== null) writer.writeDouble(mark);
  });
}

function decode(reader: ByteReader): PaneState {
  const window = { start: reader.readDouble(), end: reader.readDouble() };
  const flags = reader.readByte();
  const elementHold = flags & HAS_ELEMENT_HOLD ? reader.readDouble() : null;
  const lastPane = flags & HAS_FIRED ? readPane(reader) : null;
  const trigger: PaneState["trigger"] = { finished: [], marks: [] };
  for (let nodes = reader.readVarint(); nodes > 0; nodes--) {
    const node = reader.readByte();
    trigger.finished.push((node & FINISHED) !== 0);
    trigger.marks.push(node & HAS_MARK ? reader.readDouble() : null);
  }
  const [hasNews, expiryHold, closed] = [(flags & HAS_NEWS) !== 0, (flags & EXPIRY_HOLD) !== 0, (flags & CLOSED) !== 0];
  return { window, trigger, hasNews, elementHold, expiryHold, lastPane, closed };
}

/** How a window is kept in state. All of a key's are read and written together, so it is small and quick. */
export const paneStateCoder: Coder<PaneState> = { urn: "beamline:coder:pane_state:v1", components: [], encode, decode };
