import { count, definePipeline, top } from "beamline";
import { readText } from "beamline/io";
import { z } from "zod";

type Counted = [word: string, count: number];

const byCount = ([wordA, a]: Counted, [wordB, b]: Counted): number => a - b || wordB.localeCompare(wordA);

export default definePipeline({
  description: "Prints the words that occur most often in text files.",
  options: z.object({
    input: z.string().describe("a file, or a glob such as 'books/*.txt'"),
    limit: z.int().positive().default(10).describe("how many words to print"),
  }),
  build(root, { input, limit }) {
    root
      .apply(readText(input))
      .flatMap(
        (line, { metrics }) => {
          const words = line.toLowerCase().match(/\p{L}+/gu) ?? [];
          metrics.counter("words").inc(words.length);
          return words;
        },
        { name: "Split" },
      )
      .keyBy((word) => word)
      .combinePerKey(count())
      .combineGlobally(top(limit, byCount))
      .map((ranking) => {
        for (const [word, n] of ranking) console.log(`${String(n).padStart(7)}  ${word}`);
      });
  },
});
