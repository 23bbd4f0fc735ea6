import { expect, it } from "vitest";
import { columns } from "./columns.js";

it("lines cells up, and keeps control characters from the terminal", () => {
  expect(
    columns([
      ["a", "\x1b[2J"],
      ["long", "b"],
    ]),
  ).toBe("a     ?[2J\nlong  b");
});

it("takes more rows than a call can have arguments", () => {
  expect(columns(Array(200_000).fill(["x"])).length).toBe(399_999);
});
