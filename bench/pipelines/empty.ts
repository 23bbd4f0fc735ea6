import { start, workloadPipeline } from "./workload-pipeline.js";

export default workloadPipeline((root, flags) => start(root, flags).map(() => "done"));
