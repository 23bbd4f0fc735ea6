import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { METRIC_URNS } from "../../proto/urns.js";
import { fromDuration, fromTimestamp } from "../../proto/well-known.js";
import { offsetRangeTracker } from "../../sdk/splittable/offset-range.js";
import { timestamped } from "../../sdk/steps/emission.js";
import { decodeWork, encodeWork, splittingRunner } from "./fixtures/splitting-runner.js";

const range = (length) => Array.from({ length }, (_, index) => index);

async function runnerOf(step) {
  const runner = await splittingRunner(step);
  onTestFinished(runner.stop);
  return runner;
}

/** Runs a restriction and all its residuals. `pause` is called before and after each claim, and may ask for a split. */
async function readAll(end, pause) {
  const queue = [encodeWork({ start: 0, end })];
  const replies = [];
  async function split(fraction) {
    const reply = await runner.split(fraction);
    replies.push(reply);
    for (const { application } of reply.residualRoots ?? []) queue.push(application.element);
  }
  const runner = await runnerOf({
    async *process(_, { restriction, claim }) {
      for (let offset = restriction.start; ; offset++) {
        await pause(split, { offset, isFirst: offset === restriction.start });
        if (!claim(offset)) return await split(0.5);
        await pause(split, { offset, isFirst: false });
        yield offset;
      }
    },
  });
  const offsets = [];
  for (const element of queue) {
    const { outputs, residuals } = await runner.process(element);
    offsets.push(...outputs);
    queue.push(...residuals.map(({ application }) => application.element));
    expect(await runner.split(0.5)).toEqual({});
  }
  return { offsets: offsets.sort((a, b) => a - b), replies, bundles: queue.length };
}

test("splits and checkpoints at random moments leave each offset to exactly one bundle", async () => {
  const moments = fc.infiniteStream(fc.nat(199));
  const property = fc.asyncProperty(fc.noBias(moments), async (dice) => {
    const { offsets, replies, bundles } = await readAll(1000, (split) => {
      const roll = dice.next().value;
      return roll < 4 ? split([0, 0.5, 0.5, 0.99][roll]) : undefined;
    });
    expect(offsets).toEqual(range(1000));
    expect(bundles).toBeGreaterThan(5);
    for (const { channelSplits = [], primaryRoots = [], residualRoots = [] } of replies) {
      for (const { firstResidualElement } of channelSplits) expect(firstResidualElement).toBe(1n);
      if (residualRoots.length === 0) continue;
      expect(channelSplits[0]).toMatchObject({ lastPrimaryElement: -1n, firstResidualElement: 1n });
      const [primary, residual] = [primaryRoots[0], residualRoots[0].application].map(({ element }) =>
        decodeWork(element),
      );
      expect(primary.restriction.end).toBe(residual.restriction.start);
      expect(residual.size).toBe(residual.restriction.end - residual.restriction.start);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 8 });
});

test("a source that is asked to checkpoint before its first claim, every time, still ends", async () => {
  const { offsets, bundles } = await readAll(3, (split, { isFirst }) => (isFirst ? split(0) : undefined));
  expect([offsets, bundles]).toEqual([[0, 1, 2], 1]);
});

test("a source that polls for ever keeps a residual of one size, and leaves no gap", async () => {
  const runner = await runnerOf({
    unbounded: true,
    watermark: "monotonic",
    *process(_, { restriction: { start }, claim, resumeAfter }) {
      if (claim(start)) yield timestamped(start, start * 100 + 1);
      resumeAfter("100ms");
    },
  });
  // From here on, an offset takes as many bytes as the last one will.
  let element = encodeWork({ start: 1000, end: Infinity });
  const { length } = element;
  for (let offset = 1000; offset < 1600; offset++) {
    const { outputs, residuals } = await runner.process(element);
    const [{ application, requestedTimeDelay }] = residuals;
    ({ element } = application);
    expect([outputs, residuals.length, element.length]).toEqual([[offset], 1, length]);
    expect(application).toMatchObject({ transformId: "process", inputId: "main", isBounded: "UNBOUNDED" });
    expect(fromTimestamp(application.outputWatermarks.main)).toBe(BigInt(offset * 100 + 1));
    expect(fromDuration(requestedTimeDelay)).toBe(100n);
  }
});

test("an endless source that never waits is checkpointed unasked, with no watermark before it has one", async () => {
  const runner = await runnerOf({
    unbounded: true,
    checkpointEvery: "5ms",
    *process(_, { restriction, claim }) {
      let offset = restriction.start;
      while (claim(offset)) offset++;
      yield offset;
    },
  });
  const { outputs, residuals } = await runner.process(encodeWork({ start: 0, end: Infinity }));
  expect(decodeWork(residuals[0].application.element).restriction).toEqual({ start: outputs[0], end: Infinity });
  expect(residuals[0].application.outputWatermarks).toEqual({});
});

test("progress within an element comes from its tracker", async () => {
  const runner = await runnerOf({
    async *process(_, { claim }) {
      claim(29);
      const { monitoringInfos } = await runner.progress();
      for (const wanted of [METRIC_URNS.workCompleted, METRIC_URNS.workRemaining]) {
        // A count of one, and then the number.
        yield Buffer.from(monitoringInfos.find(({ urn }) => urn === wanted).payload).readDoubleBE(4);
      }
      claim(Infinity);
    },
  });
  expect((await runner.process(encodeWork({ start: 0, end: 100 }))).outputs).toEqual([30, 70]);
});

test("a split that fails half-way fails its bundle, so that no work is lost", async () => {
  const runner = await runnerOf({
    tracker: offsetRangeTracker,
    size() {
      throw new Error("no size");
    },
    async process(_, { claim }) {
      claim(0);
      await runner.split(0.5).catch(() => {});
      claim(Infinity);
    },
  });
  await expect(runner.process(encodeWork({ start: 0, end: 100 }))).rejects.toThrow(/Read\/Process.*no size/s);
});
