import { describe, expect, it } from "vitest";
import { invalidStep } from "../sdk/errors.js";
import { describeError, frameError, stepFailure, unframeError } from "./error-report.js";

const REPORT = 'Step "A" failed: no C:\\new\n    at a.ts:1:2';

describe("an error's frame", () => {
  it("is found inside a Java trace, and inside text that Go has quoted", () => {
    expect(unframeError(`java.lang.RuntimeException: instruction 3: ${frameError(REPORT)}\n\tat org.apache.X`)).toBe(
      REPORT,
    );
    expect(unframeError(`bundle failed: ${JSON.stringify(frameError(REPORT))}`)).toBe(REPORT);
    expect(unframeError(JSON.stringify(JSON.stringify(frameError(REPORT))))).toBe(REPORT);
  });

  it("is absent from other text, and cannot be closed by a message", () => {
    expect(unframeError("java.lang.OutOfMemoryError")).toBeUndefined();
    expect(unframeError(frameError(`bad line ${frameError("inner")} and the rest`))).toMatch(/and the rest$/);
  });
});

describe("a step's failure", () => {
  it("names the step once", () => {
    const named = invalidStep("Inner", "groups by key.");
    expect(stepFailure("Outer", named)).toBe(named);
    expect(stepFailure("B", stepFailure("A", new Error("x"))).message).toBe('Step "A" failed: x');
  });

  it("describes anything that can be thrown, at a bounded length", () => {
    const hostile = {
      get message() {
        throw new Error("no");
      },
      get stack() {
        throw new Error("no");
      },
    };
    const circular = new Error("round");
    circular.cause = circular;
    for (const thrown of [
      null,
      Symbol("s"),
      1n,
      Object.create(null),
      hostile,
      circular,
      "",
      new Error("x".repeat(1e6)),
    ]) {
      const report = describeError(stepFailure("A", thrown));
      expect(report).toMatch(/^Step "A" failed: \S/);
      expect(report.length).toBeLessThan(10_000);
    }
  });
});
