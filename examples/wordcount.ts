import { count, definePipeline } from "beamline";
import { readText, writeText } from "beamline/io";
import { z } from "zod";

export default definePipeline({
  description: "Counts how often each word occurs in text files.",
  options: z.object({
    input: z.string().describe("a file, or a glob such as 'books/*.txt'"),
    output: z.string().describe("what the names of the output files start with"),
  }),
  build(root, { input, output }) {
    root
      .apply(readText(input))
      .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
      .keyBy((word) => word)
      .combinePerKey(count())
      .map(([word, n]) => `${word}: ${n}`)
      .apply(writeText(output));
  },
});
