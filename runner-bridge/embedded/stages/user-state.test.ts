import { expect, it } from "vitest";
import { WindowState } from "./user-state.js";

const stateKey = { bagUserState: { userStateId: "bag", key: Uint8Array.of(1) } };

it("keeps a bag's bytes in order as it grows from small to large, and takes each write back", () => {
  const state = new WindowState();
  const read = () => [...state.answer({ stateKey, get: {} }, undefined).get.data];
  const journal = [];
  const history = [[]];
  for (const size of [1, 256, 255, 1, 2_000]) {
    const data = Uint8Array.from({ length: size }, (_, index) => index + size);
    state.answer({ stateKey, append: { data } }, journal);
    history.push([...history.at(-1), ...data]);
    expect(read()).toEqual(history.at(-1));
  }
  state.answer({ stateKey, clear: {} }, journal);
  expect(read()).toEqual([]);
  for (const undo of journal.reverse()) {
    undo();
    expect(read()).toEqual(history.pop());
  }
});
