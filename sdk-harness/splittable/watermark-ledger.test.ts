import { expect, test } from "vitest";
import { WatermarkLedger } from "./watermark-ledger.js";

const bundle = () => ({
  callbacks: [],
  onFinalize(callback) {
    this.callbacks.push(callback);
  },
});

test("a restriction holds other bundles back until the runner has its outputs", () => {
  const ledger = new WatermarkLedger();
  const [slow, ahead] = [bundle(), bundle()];
  ledger.add(0);
  ledger.add(0);

  ledger.settle(ahead, 0);
  ledger.add(900);
  expect(ledger.earliestAfter(ahead)).toBe(0);
  ahead.callbacks[0]();

  ledger.settle(slow, 0);
  ledger.add(50);
  expect([ledger.earliestAfter(slow), ledger.earliestAfter(bundle())]).toEqual([50, 0]);
  slow.callbacks[0]();
  expect(ledger.earliestAfter(bundle())).toBe(50);
});
