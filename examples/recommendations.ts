// What to show each user next: views from Kafka, a large catalogue as a side input, and a model called in batches.
import { createHash } from "node:crypto";
import { asMap, type CombineFn, definePipeline, fixedWindows, groupIntoBatches, shared } from "beamline";
import { readKafka } from "beamline/io/kafka";
import { z } from "zod";
import { makeSampleTopic } from "./sample-topic.js";

const View = z.object({ user: z.string(), item: z.int(), at: z.number() });

const roll = (seed: string, sides: number): number => createHash("md5").update(seed).digest().readUInt32BE() % sides;

export const GENRES = ["crime", "travel", "cooking", "science"];

export const VIEWS = Array.from({ length: 200 }, (_, n) => ({
  user: `user-${roll(`user ${n}`, 5)}`,
  item: roll(`item ${n}`, 5_000),
  at: n * 6_000,
}));

/** How much liking one genre (the row) speaks for another (the column). */
export const WEIGHTS = GENRES.map((liked) => GENRES.map((next) => roll(`${liked} ${next}`, 100)));

/** Stands for a model that is slow to load, and quick for each input if it is given many at once. */
const model = shared(async () => ({
  predict: async (profiles: number[][]): Promise<number[][]> =>
    profiles.map((views) =>
      GENRES.map((_, next) => views.reduce((score, n, liked) => score + n * (WEIGHTS[liked]?.[next] ?? 0), 0)),
    ),
}));

/** A user's views of each genre. */
const profile: CombineFn<number, number[], number[]> = {
  create: () => GENRES.map(() => 0),
  add: (views, genre) => views.with(genre, (views[genre] ?? 0) + 1),
  merge: (views, other) => views.map((n, genre) => n + (other[genre] ?? 0)),
  extract: (views) => views,
};

export default definePipeline({
  description: "Recommends a genre to each user, every ten minutes.",
  options: z.object({
    brokers: z.string().default("localhost:9092"),
    items: z.int().min(5_000).default(1_000_000).describe("the size of the catalogue"),
  }),
  async build(root, { brokers, items }) {
    await root.once("views", () => makeSampleTopic(brokers, "views", VIEWS));
    const catalogue = root.create([items]).flatMap(
      function* (size) {
        for (let item = 0; item < size; item++) yield [item, item % GENRES.length];
      },
      { name: "Catalogue" },
    );

    const advice = root
      .apply(
        readKafka({ brokers, topic: "views", value: View, eventTime: ({ value }) => value?.at ?? 0, stop: "latest" }),
      )
      .flatMap(
        async ({ value }, { sideInputs }) => {
          const genre = value ? await sideInputs.genres.get(value.item) : undefined;
          return value && genre !== undefined ? [[value.user, genre]] : [];
        },
        { name: "LookUp", sideInputs: { genres: asMap(catalogue) }, concurrency: 64 },
      )
      .window(fixedWindows("10m"))
      .combinePerKey(profile)
      .keyBy(([user]) => roll(user, 2))
      .apply(groupIntoBatches({ maxCount: 32, maxWait: "1s" }))
      .flatMap(
        async ([, batch], { window }) => {
          const scores = await (await model()).predict(batch.map(([, views]) => views));
          return batch.map(([user], i) => ({
            user,
            until: window.end,
            genre: GENRES[scores[i]?.indexOf(Math.max(...scores[i])) ?? 0],
          }));
        },
        { name: "Predict" },
      );
    advice.map(({ user, until, genre }) => console.log(`minute ${until / 60_000}: show ${genre} to ${user}`));
    return advice;
  },
});
