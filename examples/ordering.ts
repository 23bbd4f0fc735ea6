// Three ways to put a keyed stream in order. Each gives how much a meter's reading rose since the one before.
//
//   sessions     The simplest. Results come only when a burst is over, and the burst must fit in memory.
//   orderedList  The most control: results come as the watermark moves, and you choose what to do with late data.
//   timeSorted   The same timing in one line. Start here.
import { createHash } from "node:crypto";
import { coders, definePipeline, type PCollection, sessionWindows, state, timer } from "beamline";
import { testStream } from "beamline/testing";
import protobuf from "protobufjs";
import { z } from "zod";

interface Reading {
  readonly meter: string;
  readonly at: number;
  readonly total: number;
}

const ReadingMessage = protobuf
  .parse('syntax = "proto3"; message Reading { string meter = 1; uint32 at = 2; uint32 total = 3; }')
  .root.lookupType("Reading");

const readingCoder = coders.custom<Reading>({
  name: "example.Reading",
  encode: (reading) => ReadingMessage.encode(reading).finish(),
  decode: (bytes) => ReadingMessage.toObject(ReadingMessage.decode(bytes), { defaults: true }) as Reading,
});

const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

/** In the order of their times. */
export const READINGS: Reading[] = Array.from({ length: 12 }, (_, n) => ({
  meter: `meter-${n % 2}`,
  at: n * 1_000,
  total: n * 10 + roll(`total ${n}`, 10),
}));

/** Each is held up by as much as five seconds, which the watermark allows for. */
const arrivals = testStream<Reading>();
const delayed = READINGS.map((reading) => ({ reading, arrival: reading.at + roll(`delay ${reading.at}`, 5_000) }));
for (const { reading, arrival } of delayed.sort((a, b) => a.arrival - b.arrival)) {
  arrivals.watermark(arrival - 5_000).add({ value: reading, timestamp: reading.at });
}

type Readings = PCollection<[meter: string, Reading]>;
type Rises = PCollection<{ meter: string; at: number; rise: number }>;

const riseOf = ({ meter, at, total }: Reading, before = 0) => ({ meter, at, rise: total - before });

const WAYS = {
  sessions: (readings: Readings): Rises =>
    readings
      .window(sessionWindows("1m"))
      .groupByKey()
      .flatMap(([, burst]) =>
        burst.toSorted((a, b) => a.at - b.at).map((reading, i, sorted) => riseOf(reading, sorted[i - 1]?.total)),
      ),

  orderedList: (readings: Readings): Rises =>
    readings.parDo({
      state: { waiting: state.orderedList(readingCoder), last: state.value<number>() },
      timers: { due: timer.eventTime() },
      process([, reading], { state, timers }) {
        state.waiting.add(reading.at, reading);
        timers.due.set(reading.at, { tag: String(reading.at) });
      },
      onTimer: {
        async *due({ state, fireTime }) {
          for (const [, reading] of await state.waiting.range(-Infinity, fireTime + 1)) {
            yield riseOf(reading, state.last.get());
            state.last.set(reading.total);
          }
          state.waiting.deleteRange(-Infinity, fireTime + 1);
        },
      },
    }),

  timeSorted: (readings: Readings): Rises =>
    readings.parDo({
      timeSorted: true,
      state: { last: state.value<number>() },
      *process([, reading], { state }) {
        yield riseOf(reading, state.last.get());
        state.last.set(reading.total);
      },
    }),
};

export default definePipeline({
  description: "Puts each meter's readings in order, to see how much each one rose.",
  options: z.object({ way: z.enum(["sessions", "orderedList", "timeSorted"]).default("timeSorted") }),
  build(root, { way }) {
    const rises = root
      .apply(arrivals)
      .withCoder(readingCoder)
      .keyBy(({ meter }) => meter)
      .apply(WAYS[way]);
    rises.map(({ meter, at, rise }) => console.log(`${meter} at ${at / 1_000} s: +${rise}`));
    return rises;
  },
});
