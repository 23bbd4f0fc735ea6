// TypeScript calling Java. Beamline fetches Beam's Java SDK with Maven, starts it, and stops it with the job.
import { definePipeline, sum } from "beamline";
import { external } from "beamline/expansion";
import { z } from "zod";

const oneToHundred = external(
  "beam:schematransform:org.apache.beam:generate_sequence:v1",
  { start: 1, end: 101 },
  { service: { maven: [] }, output: z.object({ value: z.int() }) },
);

export default definePipeline({
  description: "Adds up, in TypeScript, the squares of numbers that come from Java.",
  build(root) {
    const total = root
      .apply(oneToHundred)
      .map(({ value }) => value ** 2)
      .combineGlobally(sum());
    total.map((n) => console.log(`The squares from 1 to 100 add up to ${n}.`));
    return total;
  },
});
