// The songs with the most distinct listeners in the last five minutes, every minute: from Kafka, into Redis and Kafka.
import { createHash } from "node:crypto";
import { approximateDistinct, definePipeline, slidingWindows, top } from "beamline";
import { readKafka, writeKafka } from "beamline/io/kafka";
import { Redis } from "ioredis";
import { z } from "zod";
import { makeSampleTopic } from "./sample-topic.js";

const Play = z.object({ song: z.string(), listener: z.string(), at: z.number() });

const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

/** Ten minutes of plays. Song 0 is a hit, and so a hot key. */
export const PLAYS = Array.from({ length: 3_000 }, (_, n) => ({
  song: `song-${roll(`hit ${n}`, 3) === 0 ? 0 : roll(`song ${n}`, 12)}`,
  listener: `listener-${roll(`listener ${n}`, 500)}`,
  at: n * 200,
}));

type Entry = [song: string, listeners: number];

const byListeners = ([songA, a]: Entry, [songB, b]: Entry): number => a - b || songB.localeCompare(songA);

export default definePipeline({
  description: "Charts the songs that most people are listening to.",
  options: z.object({
    brokers: z.string().default("localhost:9092"),
    redis: z.string().default("localhost:6379"),
    follow: z.boolean().default(false).describe("go on reading plays as they come"),
  }),
  async build(root, { brokers, redis, follow }) {
    await root.once("plays", () => makeSampleTopic(brokers, "plays", PLAYS));
    await root.once("charts", () => makeSampleTopic(brokers, "charts", []));

    const charts = root
      .apply(
        readKafka({
          brokers,
          topic: "plays",
          value: Play,
          eventTime: ({ value }) => value?.at ?? 0,
          stop: follow ? undefined : "latest",
        }),
      )
      .flatMap(({ value }) => (value ? [[value.song, value.listener]] : []))
      .window(slidingWindows("5m", "1m"))
      .combinePerKey(approximateDistinct(), { fanout: (song) => (song === "song-0" ? 8 : 1) })
      .combineGlobally(top(3, byListeners))
      .map((chart, { window }) => [`chart:${window.end}`, chart]);

    charts.apply(writeKafka({ brokers, topic: "charts", value: "json" }));
    charts.parDo({
      name: "WriteRedis",
      setup: () => new Redis(redis, { maxRetriesPerRequest: 3 }),
      // A bundle may be run again, and setting a key twice does no harm.
      async process([key, chart], { instance }) {
        await instance.set(key, JSON.stringify(chart));
        console.log(`${key.padEnd(13)} ${chart.map(([song, listeners]) => `${song} (${listeners})`).join(", ")}`);
      },
      teardown: ({ instance }) => instance.disconnect(),
    });
  },
});
