import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { loadWatched } from "./program-load.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

it("warns about a module that never finishes loading, and then gives up on it", async () => {
  const warn = vi.fn();
  const program = loadWatched(() => new Promise(() => {}), 60_000, warn);
  await vi.advanceTimersByTimeAsync(60_000);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("still loading the pipeline"));
  await vi.runAllTimersAsync();
  await expect(program).rejects.toThrow(/could not load the pipeline: .*still waiting after 10 minutes/);
});

it("says nothing about one that has loaded", async () => {
  const warn = vi.fn();
  const program = loadWatched(async () => "program", 60_000, warn);
  await vi.runAllTimersAsync();
  expect([await program, warn.mock.calls]).toEqual(["program", []]);
});
