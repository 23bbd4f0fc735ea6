import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { afterCount, afterWatermark, fixedWindows, sessionWindows } from "beamline";
import { collect, testStream } from "beamline/testing";
import { describe, expect, it } from "vitest";
import { parseAllDocuments } from "yaml";
import { pythonPeer } from "../../conformance/peers/python.js";

const file = join(pythonPeer().sitePackages, "apache_beam/testing/data/trigger_transcripts.yaml");
const transcripts = parseAllDocuments(readFileSync(file, "utf8")).map((document) => document.toJS());
const COMBINERS = { OUTPUT_AT_EOW: "endOfWindow", OUTPUT_AT_EARLIEST: "earliest", OUTPUT_AT_LATEST: "latest" };

/** The custom function differs from fixed windows only under the timestamp combiner that the portable model lacks. */
function windowsOf(text) {
  const [, name, size] = /^(\w+)(?:\((\d+)\))?$/.exec(text);
  const known = { Sessions: sessionWindows, FixedWindows: fixedWindows };
  return { ...known, CustomTimestampingFixedWindowsWindowFn: fixedWindows }[name](Number(size));
}

function triggerOf(text = "Default") {
  if (text === "Default") return undefined;
  const [, count] = /^AfterCount\((\d+)\)$/.exec(text) ?? [];
  if (count) return afterCount(Number(count));
  expect(text).toMatch(/^AfterWatermark\(/);
  const parts = [...text.matchAll(/(early|late)=(AfterCount\(\d+\))/g)];
  return afterWatermark(Object.fromEntries(parts.map(([, name, part]) => [name, triggerOf(part)])));
}

/** The panes that each action causes, by the action's index. A marker element before each tells them apart. */
async function play(spec) {
  // One transcript misspells window_fn.
  const { transcript, window_fn, windowfn, trigger_fn, timestamp_combiner, allowed_lateness, accumulation_mode } = spec;
  const stream = testStream();
  const mark = (index) => stream.add({ value: { index }, timestamp: 0 });
  for (const [index, { input, watermark }] of transcript.entries()) {
    if (input) mark(index).add(...input.map((value) => ({ value, timestamp: value })));
    if (watermark !== undefined) mark(index).watermark(watermark);
  }
  mark(transcript.length);
  const caused = Array.from({ length: transcript.length + 1 }, () => []);
  let current = 0;
  await collect((root) =>
    root
      .apply(stream)
      .flatMap((value) => {
        if (typeof value === "number") return [["k", value]];
        current = value.index;
        return [];
      })
      .window(windowsOf(window_fn ?? windowfn), {
        trigger: triggerOf(trigger_fn),
        allowedLateness: allowed_lateness,
        accumulation: accumulation_mode ?? "accumulating",
        timestampCombiner: COMBINERS[timestamp_combiner],
      })
      .groupByKey()
      .map(([, values], { window, timestamp, pane }) =>
        caused[current].push({
          window: [window.start, window.end - 1],
          values: [...values].sort((a, b) => a - b),
          timestamp,
          index: pane.index,
          nonspeculative_index: pane.nonSpeculativeIndex,
          early: pane.timing === "early",
          late: pane.timing === "late",
          final: pane.isLast,
        }),
      ),
  );
  return caused;
}

async function verify(spec) {
  const caused = await play(spec);
  let outputs = [];
  for (const [index, action] of [...spec.transcript, { input: [] }].entries()) {
    if (action.input || action.watermark !== undefined) {
      if (outputs.length > 0) throw new Error(`Unexpected output ${JSON.stringify(outputs)}`);
      outputs = caused[index];
    }
    for (const wanted of action.expect ?? []) {
      const found = outputs.find((output) => isDeepStrictEqual({ ...output, ...wanted }, output));
      if (!found) throw new Error(`Unmatched output ${JSON.stringify(wanted)} in ${JSON.stringify(outputs)}`);
      outputs = outputs.filter((output) => output !== found);
    }
  }
}

describe("Beam's trigger transcripts", () => {
  const portable = transcripts.filter(({ timestamp_combiner = "OUTPUT_AT_EOW" }) => timestamp_combiner in COMBINERS);

  it("all but one use a timestamp combiner of the portable model", () => {
    expect([transcripts.length, portable.length]).toEqual([18, 17]);
  });

  it.each(portable.filter(({ error }) => !error))("$name", (spec) => verify(spec));

  it.each(portable.filter(({ error }) => error))("$name is found wrong", (spec) =>
    expect(verify(spec)).rejects.toThrow(spec.error),
  );
});
