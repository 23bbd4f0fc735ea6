// The docs' pictures are what the product draws. After a change, redraw them with `npx vitest run doc-pictures --update`.
import { expect, it } from "vitest";
import { drawPanes, testStream } from "../../runner-bridge/testing/index.js";
import { afterCount, afterProcessingTime, afterWatermark, fixedWindows, sessionWindows, sum } from "../../sdk/index.js";

const score = (value, seconds) => ({ value: ["team", value], timestamp: seconds * 1_000 });
const scores = testStream()
  .add(score(5, 10))
  .add(score(7, 70))
  .wait("10s")
  .add(score(3, 25))
  .watermark(65_000)
  .wait("20s")
  .add(score(9, 48))
  .add(score(1, 85));
const allowedLateness = "1h";
const trigger = afterWatermark({ early: afterProcessingTime("10s"), late: afterCount(1) });
const byMinute = (options) => (input) => input.window(fixedWindows("1m"), options).combinePerKey(sum());

it.each([
  ["default-trigger", byMinute({})],
  ["early-and-late", byMinute({ trigger, allowedLateness, accumulation: "accumulating" })],
  [
    "retractions",
    (input) =>
      input
        .window(sessionWindows("30s"), { allowedLateness })
        .changesPerKey(sum())
        .map(({ kind, value, window }) => `${kind} ${value} at ${window.start / 1_000}s`),
  ],
])("the picture %s is current", async (name, transform) => {
  await expect(await drawPanes(scores, transform)).toMatchFileSnapshot(`../../docs/pictures/${name}.svg`);
});
