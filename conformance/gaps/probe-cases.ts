// The least pipeline that shows each gap, for those that no case of the suite shows as surely or as soon.
import { join } from "node:path";
import { testStream } from "../../runner-bridge/testing/test-stream.js";
import {
  afterCount,
  asIterable,
  asValue,
  count,
  fixedWindows,
  globalWindow,
  type PCollection,
  repeatedly,
  state,
  timer,
} from "../../sdk/index.js";
import type { Case } from "../case.js";
import { awaitFinalization } from "../cases/await-finalization.js";

const at = (timestamp: number): { value: [string, number]; timestamp: number } => ({
  value: ["k", timestamp],
  timestamp,
});
const streamOf = (timestamp: number): ReturnType<typeof testStream<[string, number]>> =>
  testStream<[string, number]>().add(at(timestamp));

/** Each value with its rank in its key and window. */
function ranked(pairs: PCollection<[string, number]>): PCollection<string> {
  return pairs.parDo({
    state: { seen: state.combining(count()) },
    *process([, value], { state }) {
      state.seen.add(null);
      yield `${value} is number ${state.seen.get()}`;
    },
  });
}

export const oneTestStream: Case = {
  name: "a test stream plays",
  build: (root) => root.apply(streamOf(1)).values(),
  expected: [1],
};

export const waitingTestStream: Case = {
  name: "a test stream waits",
  build: (root) => root.apply(streamOf(1).wait("1s").add(at(2))).values(),
  expected: [1, 2],
};

export const twoTestStreams: Case = {
  name: "two test streams play",
  build: (root) =>
    root
      .apply(streamOf(1))
      .flatten(root.apply(streamOf(2)))
      .values(),
  expected: [1, 2],
};

export const leapingWatermark: Case = {
  name: "a window gives one pane when the watermark passes its end and its expiry at once",
  build: (root) =>
    root.apply(streamOf(1).watermark(1_000)).window(fixedWindows(10), { allowedLateness: 100 }).groupByKey().values(),
  expected: [[1]],
};

export const finishedTrigger: Case = {
  name: "a trigger that has finished closes its window",
  build: (root) =>
    root
      .apply(streamOf(1).watermark(2).add(at(3)).watermark(4))
      .window(fixedWindows(10), { trigger: afterCount(1) })
      .groupByKey()
      .values(),
  expected: [[1]],
};

export const timerAtWatermark: Case = {
  name: "a timer waits for the elements that come while the watermark is at its time",
  build: (root) =>
    root.apply(streamOf(1).watermark(10).watermark(20).add(at(20)).watermark(30)).parDo({
      state: { seen: state.combining(count()) },
      timers: { report: timer.eventTime() },
      process([, value], { state, timers }) {
        state.seen.add(null);
        if (value === 1) timers.report.set(20);
      },
      onTimer: { report: ({ state }) => [state.seen.get()] },
    }),
  expected: [2],
};

export const lateState: Case = {
  name: "a late element finds its window's state",
  build: (root) =>
    ranked(
      root
        .apply(streamOf(1).watermark(5).watermark(20).add(at(25)).watermark(30).add(at(2)).watermark(40))
        .window(fixedWindows(10), { allowedLateness: 100 }),
    ),
  expected: ["1 is number 1", "25 is number 1", "2 is number 2"],
};

export const expiredElement: Case = {
  name: "a stateful step does not get an element of an expired window",
  build: (root) => ranked(root.apply(streamOf(1).watermark(20).add(at(2)).watermark(30)).window(fixedWindows(10))),
  expected: ["1 is number 1"],
};

export const laterSideWindow: Case = {
  name: "a step reads a side input's window that ends after its own",
  build(root) {
    const side = root.create([7]).withTimestamps((n) => n);
    return root
      .apply(streamOf(1).watermark(20).add(at(21)).watermark(40))
      .window(fixedWindows(10))
      .map((_, { sideInputs }) => sideInputs.side.toArray(), {
        sideInputs: { side: asIterable(side.window(fixedWindows(100))) },
      });
  },
  expected: [[7], [7]],
};

export const earlySidePane: Case = {
  name: "a side input is ready with its first pane",
  build(root) {
    const numbers = root.apply(streamOf(1).watermark(10).add(at(20)).watermark(30).add(at(41))).values();
    const odd = numbers
      .filter((n) => n % 2 === 1)
      .window(globalWindow(), { trigger: repeatedly(afterCount(1)), accumulation: "accumulating" });
    return numbers
      .filter((n) => n === 20)
      .map(async (_, { sideInputs }) => (await sideInputs.odd.toArray()).includes(41), {
        sideInputs: { odd: asIterable(odd) },
      });
  },
  expected: [false],
};

export const checkpointedSideInput: Case = {
  name: "a job that has read a side input takes a checkpoint",
  build(root, { directory }) {
    const sideInputs = { side: asValue(root.create(["read"])) };
    const read = root.create([null]).map((_, { sideInputs }) => sideInputs.side, { sideInputs });
    return awaitFinalization(read, join(directory, "finalized"));
  },
  expected: ["read"],
};
