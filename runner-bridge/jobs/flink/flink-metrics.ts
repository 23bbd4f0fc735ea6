import type { MonitoringInfo } from "../../../proto/messages.js";
import type { FlinkRest } from "./flink-rest.js";

export async function flinkMetrics(_rest: FlinkRest, _id: string): Promise<MonitoringInfo[]> {
  return [];
}
