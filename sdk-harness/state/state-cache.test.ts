import { expect, it } from "vitest";
import { StateCache } from "./state-cache.js";

it("evicts the least recently used values to stay within its budget", () => {
  const cache = new StateCache(35_000);
  for (const key of ["a", "b", "c"]) cache.put(key, key, 10_000);
  cache.get("a");
  cache.put("d", "d", 10_000);
  expect(["a", "b", "c", "d"].map((key) => cache.get(key))).toEqual(["a", undefined, "c", "d"]);
});

it("drops an older value in favour of one that is too large to keep, and evicts nothing else for it", () => {
  const cache = new StateCache(35_000);
  cache.put("a", "old", 10);
  cache.put("b", "kept", 10);
  cache.put("a", "new", 40_000);
  expect([cache.get("a"), cache.take("b"), cache.get("b")]).toEqual([undefined, "kept", undefined]);
});
