export type { Job } from "./job.js";
export type { JobMetrics, MetricKey } from "./job-metrics.js";
export type { RunnerName } from "./profiles.js";
export { run } from "./run.js";
export type { RunOptions } from "./run-options.js";
export type { JobEvent, JobState } from "./runner-job.js";
