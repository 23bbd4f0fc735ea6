import type { MonitoringInfo } from "../../../proto/messages.js";
import { type ReportedValue, toMonitoringInfo } from "../reported-metric.js";
import type { LocatedJob } from "./job-locator.js";

/** Keeps a request's address well under the 4 kB that Flink reads. */
const NAMES_A_CALL = 8;

/** A chain of operators that Flink schedules as one. */
export interface Vertex {
  readonly id: string;
  readonly name: string;
  readonly status: string;
  readonly parallelism: number;
  /** Whether an input reaches it by key. */
  readonly isKeyed: boolean;
}

/** One subtask's value of an operator's metric, as text. */
export interface Reading {
  readonly subtask: string;
  readonly operator: string;
  readonly metric: string;
  readonly value: string;
}

/** A job's vertices, from its sources on. */
export async function verticesOf({ rest, id }: LocatedJob): Promise<Vertex[]> {
  type Node = { id: string; inputs?: { ship_strategy: string }[] };
  type Details = { vertices: Omit<Vertex, "isKeyed">[]; plan?: { nodes: Node[] } };
  const { vertices, plan } = await rest.call<Details>("GET", `/jobs/${id}`);
  const keyed = plan?.nodes.filter(({ inputs }) => inputs?.some((input) => input.ship_strategy === "HASH"));
  return vertices.map((vertex) => ({ ...vertex, isKeyed: keyed?.some((node) => node.id === vertex.id) ?? false }));
}

/** The wanted metrics of a vertex's operators. Flink answers from a cache that it refreshes now and then. */
export async function readingsOf({ rest, id }: LocatedJob, vertex: Vertex, wanted: RegExp): Promise<Reading[]> {
  type Metric = { id: string; value?: string };
  const partsOf = (metric: Metric): string[] => /^(\d+)\.([^.]+)\.([^.]+)$/.exec(metric.id)?.slice(1) ?? [];
  const path = `/jobs/${id}/vertices/${vertex.id}/metrics`;
  const listed = (await rest.call<Metric[]>("GET", path)).filter((metric) => wanted.test(partsOf(metric)[2] ?? ""));
  const readings: Reading[] = [];
  while (listed.length > 0) {
    const names = listed.splice(0, NAMES_A_CALL).map((metric) => encodeURIComponent(metric.id));
    for (const read of await rest.call<Metric[]>("GET", `${path}?get=${names.join(",")}`)) {
      const [subtask = "", operator = "", metric = ""] = partsOf(read);
      readings.push({ subtask, operator, metric, value: read.value ?? "" });
    }
  }
  return readings;
}

/** A job's metrics: Beam's own record once tasks have finished, and until then what they have told Flink. */
export async function flinkMetrics(job: LocatedJob): Promise<MonitoringInfo[]> {
  type Accumulators = { "user-task-accumulators"?: { name: string; value: string }[] };
  const accumulators = await job.rest.call<Accumulators>("GET", `/jobs/${job.id}/accumulators`);
  const record = accumulators["user-task-accumulators"]?.find(({ name }) => name === "__metricscontainers");
  if (record === undefined || (await job.rest.state(job.id)) === "running") return liveMetrics(job);
  type Printed = Pick<MonitoringInfo, "urn" | "type" | "labels"> & { payload?: string };
  const attempted: Printed[] = JSON.parse(record.value).metrics?.attempted ?? [];
  return attempted.map(({ urn, type, labels, payload = "" }) => ({
    urn,
    type,
    labels,
    payload: Buffer.from(payload, "base64"),
  }));
}

/** Flink keeps these by stage, not by step, and has one form for counters and gauges, so both come as counters. */
async function liveMetrics(job: LocatedJob): Promise<MonitoringInfo[]> {
  const infos: MonitoringInfo[] = [];
  for (const vertex of await verticesOf(job)) {
    // Beam's are NAMESPACE_NAME, and Flink's own are in camelCase.
    for (const { operator, metric, value } of await readingsOf(job, vertex, /_/)) {
      const [namespace = "", ...name] = metric.split("_");
      const reported = reportedValue(value);
      const step = operator.replace(/^\[\d+\]/, "").replaceAll("__", ", ");
      if (reported) infos.push(toMonitoringInfo({ step, namespace, name: name.join("_") }, reported));
    }
  }
  return infos;
}

function reportedValue(text: string): ReportedValue | undefined {
  if (/^-?\d+$/.test(text)) return { counter: text };
  const [found, sum, count, min, max] = /sum=(\S+), count=(\S+), min=(\S+), max=(\S+)\}/.exec(text) ?? [];
  return found ? { distribution: { count, sum, min, max } } : undefined;
}
