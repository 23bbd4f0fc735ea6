import { state } from "beamline";
import { start, workloadPipeline } from "./workload-pipeline.js";

export default workloadPipeline((root, flags) =>
  start(root, flags)
    .flatMap(function* (): Generator<[string, number]> {
      for (let id = 0; id < flags.size; id++) yield [`user${id % flags.keys}`, id];
    })
    .parDo({
      name: "RunningCount",
      state: { seen: state.value<number>() },
      process([key], { state }) {
        const seen = (state.seen.get() ?? 0) + 1;
        state.seen.set(seen);
        return [`${key} ${seen}`];
      },
    }),
);
