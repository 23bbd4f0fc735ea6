import type { MonitoringInfo, Pipeline } from "../proto/messages.js";
import { METRIC_URNS } from "../proto/urns.js";
import { ByteReader } from "../sdk/coders/byte-reader.js";
import { iterableCoder, stringCoder } from "../sdk/coders/standard.js";

/** Which measurement, of which step. */
export interface MetricKey {
  /** The step's full name, with its scopes. */
  readonly step: string;
  /** `user` unless the step chose another. */
  readonly namespace: string;
  /** The name that the step gave it. */
  readonly name: string;
}

/** A job's measurements. Where a runner reports only attempts, they include the work of retried bundles. */
export interface JobMetrics {
  /** The total of each counter. */
  readonly counters: readonly (MetricKey & { readonly value: number })[];
  /** Each distribution that has had a value. */
  readonly distributions: readonly (MetricKey & Distribution)[];
  /** The latest value of each gauge, and when it was set, in milliseconds since the epoch. */
  readonly gauges: readonly (MetricKey & { readonly value: number; readonly time: number })[];
  /** The distinct strings of each set, in no order. */
  readonly stringSets: readonly (MetricKey & { readonly values: readonly string[] })[];
  /** For each step that a runner reports on: how many elements it gave out, and the sampled milliseconds spent in it. */
  readonly steps: readonly { readonly step: string; readonly elements?: number; readonly millis?: number }[];
}

interface Distribution {
  /** How many values there were. */
  readonly count: number;
  /** Their total. */
  readonly sum: number;
  /** The least of them. */
  readonly min: number;
  /** The greatest of them. */
  readonly max: number;
}

const readNumber = (reader: ByteReader): number => Number(reader.readVarBigint());

/** Decodes what a runner reports, and adds up the parts that it made of one step. `pipeline` gives steps their names. */
export function readMetrics(infos: readonly MonitoringInfo[], pipeline: Pipeline = {}): JobMetrics {
  const transforms = Object.entries(pipeline.components?.transforms ?? {});
  const leaves = transforms.filter(([, { subtransforms = [] }]) => subtransforms.length === 0);
  const producers = new Map(
    leaves.flatMap(([id, { outputs = {} }]) => Object.values(outputs).map((output) => [output, id])),
  );
  const longestFirst = [...transforms].sort(([a], [b]) => b.length - a.length);
  // Runners name the parts of a splittable step by adding to its id.
  const nameOf = (label = ""): string => longestFirst.find(([id]) => label.startsWith(id))?.[1].uniqueName ?? label;

  function userMetrics<T extends object>(urn: string, read: (reader: ByteReader) => T, merge: (a: T, b: T) => T) {
    const merged = new Map<string, MetricKey & T>();
    for (const { labels = {}, payload } of infos.filter((info) => info.urn === urn)) {
      if (!payload?.length) continue;
      const key = { step: nameOf(labels.PTRANSFORM), namespace: labels.NAMESPACE ?? "", name: labels.NAME ?? "" };
      const id = JSON.stringify(key);
      const earlier = merged.get(id);
      const value = read(new ByteReader(payload));
      merged.set(id, { ...key, ...(earlier ? merge(earlier, value) : value) });
    }
    return [...merged].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, metric]) => metric);
  }

  const steps = new Map<string, { step: string; elements?: number; millis?: number }>();
  for (const { urn, labels = {}, payload } of infos) {
    const counted = urn === METRIC_URNS.elementCount ? producers.get(labels.PCOLLECTION ?? "") : undefined;
    const timed = urn === METRIC_URNS.processBundleMsecs ? labels.PTRANSFORM : undefined;
    if ((counted ?? timed) === undefined || !payload?.length) continue;
    const step = nameOf(counted ?? timed);
    const totals = steps.get(step) ?? { step };
    const field = counted === undefined ? "millis" : "elements";
    steps.set(step, { ...totals, [field]: (totals[field] ?? 0) + readNumber(new ByteReader(payload)) });
  }

  return {
    counters: userMetrics(
      METRIC_URNS.userSumInt64,
      (reader) => ({ value: readNumber(reader) }),
      (a, b) => ({ value: a.value + b.value }),
    ),
    distributions: userMetrics(METRIC_URNS.userDistributionInt64, readDistribution, mergeDistributions).filter(
      ({ count }) => count > 0,
    ),
    gauges: userMetrics(
      METRIC_URNS.userLatestInt64,
      (reader) => ({ time: readNumber(reader), value: readNumber(reader) }),
      (a, b) => (a.time > b.time ? a : b),
    ),
    stringSets: userMetrics(
      METRIC_URNS.userSetString,
      (reader) => ({ values: iterableCoder(stringCoder).decode(reader) }),
      (a, b) => ({ values: [...new Set([...a.values, ...b.values])] }),
    ),
    steps: [...steps.values()],
  };
}

function readDistribution(reader: ByteReader): Distribution {
  return { count: readNumber(reader), sum: readNumber(reader), min: readNumber(reader), max: readNumber(reader) };
}

function mergeDistributions(a: Distribution, b: Distribution): Distribution {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  return { count: a.count + b.count, sum: a.sum + b.sum, min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) };
}
