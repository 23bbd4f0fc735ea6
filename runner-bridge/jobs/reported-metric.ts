import type { MonitoringInfo } from "../../proto/messages.js";
import { METRIC_TYPE_URNS, METRIC_URNS } from "../../proto/urns.js";
import { ByteWriter } from "../../sdk/coders/byte-writer.js";
import { iterableCoder, stringCoder } from "../../sdk/coders/standard.js";
import type { MetricKey } from "../job-metrics.js";

/** A user's metric as a REST API reports it. Numbers may come as text, which keeps 64 bits exact. */
export type ReportedValue =
  | { readonly counter: unknown }
  | {
      readonly distribution: {
        readonly count?: unknown;
        readonly sum?: unknown;
        readonly min?: unknown;
        readonly max?: unknown;
      };
    }
  | { readonly gauge: unknown; readonly time: number }
  | { readonly strings: readonly string[] };

/** Puts a metric back into the form that the Job API has, so that one reader serves every runner. */
export function toMonitoringInfo({ step, namespace, name }: MetricKey, value: ReportedValue): MonitoringInfo {
  const writer = new ByteWriter();
  function info(urn: string, type: string, numbers: readonly unknown[]): MonitoringInfo {
    for (const number of numbers) writer.writeVarBigint(wholeNumber(number));
    return { urn, type, payload: writer.toBytes(), labels: { PTRANSFORM: step, NAMESPACE: namespace, NAME: name } };
  }
  if ("counter" in value) return info(METRIC_URNS.userSumInt64, METRIC_TYPE_URNS.sumInt64, [value.counter]);
  if ("gauge" in value)
    return info(METRIC_URNS.userLatestInt64, METRIC_TYPE_URNS.latestInt64, [value.time, value.gauge]);
  if ("distribution" in value) {
    const { count, sum, min, max } = value.distribution;
    return info(METRIC_URNS.userDistributionInt64, METRIC_TYPE_URNS.distributionInt64, [count, sum, min, max]);
  }
  iterableCoder(stringCoder).encode([...value.strings], writer);
  return info(METRIC_URNS.userSetString, METRIC_TYPE_URNS.setString, []);
}

function wholeNumber(reported: unknown): bigint {
  const exact = typeof reported === "string" && /^-?\d+$/.test(reported);
  const rounded = Math.round(Number(reported));
  return BigInt.asIntN(64, exact ? BigInt(reported) : BigInt(Number.isFinite(rounded) ? rounded : 0));
}
