import type { JobMetrics, MetricKey } from "../runner-bridge/job-metrics.js";

const MAX_SET_VALUES = 3;

const number = (value: number): string => value.toLocaleString("en", { maximumFractionDigits: 2 });

/** The user's metrics, as rows of step, name and value. */
export function metricRows({ counters, distributions, gauges, stringSets }: JobMetrics): string[][] {
  const row = ({ step, namespace, name }: MetricKey, value: string): string[] => [
    step,
    namespace === "user" ? name : `${namespace}.${name}`,
    value,
  ];
  const some = (values: readonly string[]): string =>
    values.slice(0, MAX_SET_VALUES).join(", ") +
    (values.length > MAX_SET_VALUES ? ` and ${values.length - MAX_SET_VALUES} more` : "");
  return [
    ...[...counters, ...gauges].map((metric) => row(metric, number(metric.value))),
    ...distributions.map(({ count, sum, min, max, ...key }) =>
      row(key, `count ${number(count)}, mean ${number(sum / count)}, min ${number(min)}, max ${number(max)}`),
    ),
    ...stringSets.filter(({ namespace }) => namespace !== "lineage").map((metric) => row(metric, some(metric.values))),
  ];
}

/** The time that was sampled in each step, the slowest first, under a row of headings. */
export function timeRows({ steps }: JobMetrics): string[][] {
  const timed = steps.filter(({ millis }) => millis).toSorted((a, b) => (b.millis ?? 0) - (a.millis ?? 0));
  return [
    ["Step", "Milliseconds", "Elements out"],
    ...timed.map(({ step, millis = 0, elements }) => [
      step,
      number(millis),
      elements === undefined ? "" : number(elements),
    ]),
  ];
}
