import { expect, it } from "vitest";
import { ONLY_PANE } from "../../sdk/windowing/window.js";
import { dropPhantomPanes } from "./phantom-panes.js";

it("drops an empty first pane, and keeps an empty one that follows another", () => {
  const kept = [];
  const { receive } = dropPhantomPanes({ output: () => (group) => void kept.push(group) });
  receive(["full", [1]], { pane: ONLY_PANE });
  receive(["phantom", []], { pane: ONLY_PANE });
  receive(["after an early pane", []], { pane: { ...ONLY_PANE, index: 1, isFirst: false } });
  expect(kept.map(([key]) => key)).toEqual(["full", "after an early pane"]);
});
