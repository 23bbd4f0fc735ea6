// The same scoring in five steps. From one to the next, only the windowing changes.
import { createHash } from "node:crypto";
import {
  afterCount,
  afterWatermark,
  definePipeline,
  fixedWindows,
  type PCollection,
  type Root,
  sessionWindows,
  sum,
  type Window,
  type WindowOptions,
} from "beamline";
import { testStream } from "beamline/testing";
import { z } from "zod";

const MINUTE = 60_000;
const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

/** Two hours of play, in the order of arrival. Every fifth score was held up by a phone that was offline. */
export const SCORES = Array.from({ length: 24 }, (_, n) => ({
  player: `player-${roll(`player ${n}`, 2) + 1}`,
  points: roll(`points ${n}`, 9) + 1,
  at: Math.max(0, n * 5 - (n % 5 === 4 ? 40 : 0)) * MINUTE,
  arrival: n * 5 * MINUTE,
}));

type Points = PCollection<[player: string, points: number]>;

function batch(root: Root): Points {
  return root
    .create(SCORES)
    .withTimestamps(({ at }) => at)
    .map(({ player, points }) => [player, points]);
}

function stream(root: Root): Points {
  const events = testStream<[string, number]>();
  for (const { player, points, at, arrival } of SCORES)
    events.watermark(arrival).add({ value: [player, points], timestamp: at });
  return root.apply(events);
}

const EARLY_AND_LATE: WindowOptions = {
  trigger: afterWatermark({ early: afterCount(3), late: afterCount(1) }),
  allowedLateness: "2h",
  accumulation: "accumulating",
};

interface Result {
  readonly player: string;
  readonly total: number;
  readonly window: Window;
  readonly remark: string;
}

function totals(points: Points): PCollection<Result> {
  return points
    .combinePerKey(sum())
    .map(([player, total], { window, pane }) => ({ player, total, window, remark: pane.timing }));
}

const STEPS = {
  batch: (root: Root) => totals(batch(root)),
  hourly: (root: Root) => totals(batch(root).window(fixedWindows("1h"))),
  stream: (root: Root) => totals(stream(root).window(fixedWindows("1h"), EARLY_AND_LATE)),
  sessions: (root: Root) => totals(stream(root).window(sessionWindows("12m"), EARLY_AND_LATE)),
  // A late score can join two sessions whose totals are out already. Only retractions keep a table of them right.
  retractions: (root: Root): PCollection<Result> =>
    stream(root)
      .window(sessionWindows("12m"), EARLY_AND_LATE)
      .changesPerKey(sum())
      .map(({ kind, key, value, window }) => ({ player: key, total: value, window, remark: kind })),
};

export default definePipeline({
  description: "Totals a game's scores: in all, by hour, as a stream, by session, and with retractions.",
  options: z.object({ step: z.enum(["batch", "hourly", "stream", "sessions", "retractions"]).default("retractions") }),
  build(root, { step }) {
    const results = STEPS[step](root);
    results.map(({ player, total, window, remark }) => {
      const span = step === "batch" ? "all time" : `minutes ${window.start / MINUTE}-${window.end / MINUTE}`;
      console.log(`${span.padEnd(16)}${player} ${String(total).padStart(3)}  ${remark}`);
    });
    return results;
  },
});
