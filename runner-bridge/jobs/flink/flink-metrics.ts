import type { MonitoringInfo } from "../../../proto/messages.js";
import type { LocatedJob } from "./job-locator.js";

/** Keeps a request's address well under the 4 kB that Flink reads. */
const NAMES_A_CALL = 8;

/** A chain of operators that Flink schedules as one. */
export interface Vertex {
  readonly id: string;
  readonly parallelism: number;
}

/** A numeric metric over all subtasks of a vertex. */
export interface AggregatedMetric {
  readonly id: string;
  readonly min: number;
  readonly sum: number;
  readonly avg: number;
}

/** A job's vertices, from its sources on. */
export async function verticesOf({ rest, id }: LocatedJob): Promise<Vertex[]> {
  return (await rest.call<{ vertices: Vertex[] }>("GET", `/jobs/${id}`)).vertices;
}

/** The metrics of a vertex whose names are wanted. Flink answers from a cache that it refreshes now and then. */
export async function aggregatedMetrics(
  { rest, id }: LocatedJob,
  vertex: string,
  isWanted: (name: string) => boolean,
): Promise<AggregatedMetric[]> {
  const path = `/jobs/${id}/vertices/${vertex}/subtasks/metrics`;
  const names = (await rest.call<{ id: string }[]>("GET", path)).map((metric) => metric.id).filter(isWanted);
  const metrics: AggregatedMetric[] = [];
  while (names.length > 0) {
    const wanted = names.splice(0, NAMES_A_CALL).map(encodeURIComponent);
    metrics.push(...(await rest.call<AggregatedMetric[]>("GET", `${path}?get=${wanted.join(",")}`)));
  }
  return metrics;
}

export async function flinkMetrics(_job: LocatedJob): Promise<MonitoringInfo[]> {
  return [];
}
