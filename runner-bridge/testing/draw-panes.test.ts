import { expect, it } from "vitest";
import { afterCount, afterWatermark, fixedWindows, sum } from "../../sdk/index.js";
import { drawPanes, testStream } from "./index.js";

/** The labels from top to bottom, without the axes'. */
const labelsOf = (svg) =>
  [...svg.matchAll(/<(?:circle|rect x)[^>]*>\n<text x="[\d.]+" y="(\d+)"[^>]*>([^<]*)/g)]
    .sort((a, b) => a[1] - b[1])
    .map((match) => match[2]);

it("draws each pane below the event that caused it", async () => {
  const stream = testStream()
    .add({ value: 30, timestamp: 1_000 })
    .watermark(11_000)
    .wait("5s")
    .add({ value: 50, timestamp: 2_000 });
  const options = {
    trigger: afterWatermark({ late: afterCount(1) }),
    allowedLateness: "1h",
    accumulation: "accumulating",
  };
  const svg = await drawPanes(stream, (scores) => scores.window(fixedWindows("10s"), options).combineGlobally(sum()));
  expect(labelsOf(svg)).toEqual(["30", "30 (on time)", "50", "80 (late)"]);
});

it("keeps a user's text as text, and copes with the global window", async () => {
  const svg = await drawPanes(testStream().add({ value: "<b>&", timestamp: 1_800_000_000_000 }), (values) => values);
  expect(labelsOf(svg)).toEqual(["&#60;b&#62;&#38;", "&#60;b&#62;&#38;"]);
  expect(svg).not.toContain("NaN");
});
