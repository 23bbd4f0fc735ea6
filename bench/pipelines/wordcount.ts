import { count } from "beamline";
import { readText } from "beamline/io";
import { workloadPipeline } from "./workload-pipeline.js";

export default workloadPipeline((root, { input }) =>
  root
    .apply(readText(input))
    .flatMap((line) => line.match(/[A-Za-z']+/g) ?? [])
    .keyBy((word) => word)
    .combinePerKey(count())
    .map(([word, n]) => `${word} ${n}`),
);
