import assert from "node:assert/strict";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import {
  count,
  fixedWindows,
  type OffsetRange,
  type PCollection,
  type Root,
  splittable,
  timestamped,
} from "../../sdk/index.js";
import type { Case } from "../case.js";

/** How long a source waits for its window to close. */
const PATIENCE_MS = 90_000;

/** Offsets, for a source that waits. */
interface PatientRange extends OffsetRange {
  readonly deadline: number;
}

const upTo = (end: number): PatientRange => ({ start: 0, end, deadline: Date.now() + PATIENCE_MS });

/** Whether a count has come out yet. It throws once the source has waited in vain. */
type HasClosed = (restriction: PatientRange) => boolean;

/** Counts a source's elements in fixed windows. The source goes on until one closes, so its end cannot be the cause. */
function closingCase(
  name: string,
  read: (root: Root, hasClosed: HasClosed) => PCollection<number>,
  expected: readonly number[],
  windowMs = 10_000,
): Case {
  return {
    name,
    feature: "Unbounded splittable DoFns",
    build(root, { directory }) {
      const signal = join(directory, "counted");
      const hasClosed: HasClosed = ({ deadline }) => {
        const isCounted = existsSync(signal);
        assert.ok(isCounted || Date.now() < deadline, "No window closed while the source was running.");
        return isCounted;
      };
      return read(root, hasClosed)
        .window(fixedWindows(windowMs))
        .combineGlobally(count())
        .map((total) => {
          writeFileSync(signal, "");
          return total;
        });
    },
    expected,
  };
}

const TIMES = [1_000, 9_000, 12_000, 13_000, 19_000];

/** Each kind of watermark that an unbounded splittable step can have. */
export const sourceWatermarkCases: readonly Case[] = [
  closingCase(
    "an idle source that moves its watermark lets a window close, though no runner splits it",
    (root, hasClosed) =>
      root.create([Infinity]).apply(
        splittable({
          unbounded: true,
          watermark: "manual",
          restriction: upTo,
          async *process(_, { restriction, claim, advanceWatermark, checkpointed }) {
            for (let offset = restriction.start; offset < 3; offset++) {
              if (!claim(offset)) return;
              yield timestamped(offset, offset * 1_000);
            }
            advanceWatermark(20_000);
            while (!checkpointed.aborted && !hasClosed(restriction)) await sleep(20);
            if (hasClosed(restriction)) claim(Infinity);
          },
        }),
      ),
    [3],
  ),
  closingCase(
    "a watermark that follows the outputs closes earlier windows and no later one",
    (root, hasClosed) =>
      root.create([TIMES.length]).apply(
        splittable({
          unbounded: true,
          watermark: "monotonic",
          restriction: upTo,
          *process(_, { restriction, claim, resumeAfter }) {
            for (let offset = restriction.start; offset < 3 || hasClosed(restriction); offset++) {
              if (!claim(offset)) return;
              yield timestamped(offset, TIMES[offset] ?? 0);
            }
            resumeAfter("100ms");
          },
        }),
      ),
    [2, 3],
  ),
  closingCase(
    "a restriction that is far ahead does not make the outputs of a slow one late",
    (root, hasClosed) =>
      root.create(["ahead", "slow"]).apply(
        splittable({
          unbounded: true,
          watermark: "manual",
          restriction: () => upTo(3),
          async *process(name, { restriction, claim, advanceWatermark, resumeAfter }) {
            const { start } = restriction;
            if (name === "slow") {
              await sleep(400);
              if (claim(start)) yield timestamped(start, start);
              advanceWatermark(start);
              return resumeAfter("150ms");
            }
            advanceWatermark(60_000);
            if (hasClosed(restriction)) claim(Infinity);
            else resumeAfter("20ms");
          },
        }),
      ),
    [3],
  ),
  closingCase(
    "a wall-clock watermark closes a window that no later output follows",
    (root, hasClosed) =>
      root.create([2]).apply(
        splittable({
          unbounded: true,
          watermark: "wallClock",
          restriction: upTo,
          *process(_, { restriction, claim, resumeAfter }) {
            if (restriction.start === 0 && claim(0)) yield timestamped(0, Date.now());
            if (hasClosed(restriction)) claim(Infinity);
            else resumeAfter("100ms");
          },
        }),
      ),
    [1],
    500,
  ),
];
