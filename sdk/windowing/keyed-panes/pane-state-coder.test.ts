import { expect, it } from "vitest";
import { decodeFromBytes, encodeToBytes } from "../../coders/encoding.js";
import { ONLY_PANE } from "../window.js";
import { paneStateCoder } from "./pane-state-coder.js";

const window = { start: 1, end: 2 };
const BOUNDS = "3ff0000000000000" + "4000000000000000";

it.each([
  [
    { hasNews: true, elementHold: 1, expiryHold: false, lastPane: null, closed: false },
    { finished: [false, true], marks: [2, null] },
    `${BOUNDS} 09 3ff0000000000000 02 02 4000000000000000 01`,
  ],
  [
    { hasNews: false, elementHold: null, expiryHold: true, lastPane: ONLY_PANE, closed: true },
    { finished: [true], marks: [null] },
    `${BOUNDS} 16 07 01 01`,
  ],
])("keeps the stored form of a window: %#", (fields, trigger, hex) => {
  const bytes = Buffer.from(hex.replaceAll(" ", ""), "hex");
  expect(Buffer.from(encodeToBytes(paneStateCoder, { window, trigger, ...fields }))).toEqual(bytes);
  expect(decodeFromBytes(paneStateCoder, bytes)).toEqual({ window, trigger, ...fields });
});
