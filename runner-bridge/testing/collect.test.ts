import { collect } from "beamline/testing";
import { expect, it, onTestFinished, vi } from "vitest";

it("runs many pipelines at once with no warning of a leak", async () => {
  const warn = vi.spyOn(process, "emitWarning");
  onTestFinished(() => warn.mockRestore());
  const limit = process.getMaxListeners();
  const numbers = [...Array(limit + 2).keys()];
  expect((await Promise.all(numbers.map((n) => collect((root) => root.create([n]))))).flat()).toEqual(numbers);
  expect(warn).not.toHaveBeenCalled();
  expect(process.getMaxListeners()).toBe(limit);
});

it("refuses a dry run, whose results would be empty", async () => {
  await expect(collect((root) => root.create([1]), { runner: "dataflow", dryRun: true })).rejects.toThrow(
    "no results to collect",
  );
});
