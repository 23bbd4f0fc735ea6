import { inspect, isDeepStrictEqual } from "node:util";
import type { JobMetrics } from "../runner-bridge/job-metrics.js";
import type { Windowed } from "../runner-bridge/testing/gather.js";
import { messageOf } from "../sdk/errors.js";
import type { Case, CaseOutcome } from "./case.js";

/** What is wrong with the result of a case whose job has succeeded, if anything. */
export async function problemWith(
  it: Case,
  elements: readonly Windowed<unknown>[],
  outcome: CaseOutcome,
): Promise<string | undefined> {
  if ("fails" in it) return `The job succeeded, but had to fail with ${it.fails}.`;
  const values = elements.map(({ value }) => value);
  try {
    if ("expected" in it) assertSameElements(values, it.expected);
    else await it.check(elements, outcome);
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

/** Throws unless `actual` has the elements of `expected`, in any order, and says how they differ. */
export function assertSameElements(actual: readonly unknown[], expected: readonly unknown[]): void {
  const surplus = [...actual];
  const missing = expected.filter((element) => {
    const index = surplus.findIndex((candidate) => isDeepStrictEqual(candidate, element));
    if (index >= 0) surplus.splice(index, 1);
    return index < 0;
  });
  if (missing.length === 0 && surplus.length === 0) return;
  const show = (elements: unknown[]): string => inspect(elements, { depth: 6, maxArrayLength: 12, breakLength: 160 });
  throw new Error(`missing ${show(missing)}\nunexpected ${show(surplus)}`);
}

/** The metrics of the steps inside `scope`, named as they are within it. */
export function metricsWithin(metrics: JobMetrics, scope: string): JobMetrics {
  const within = <T extends { step: string }>(all: readonly T[]): T[] =>
    all
      .filter(({ step }) => step.startsWith(`${scope}/`))
      .map((it) => ({ ...it, step: it.step.slice(scope.length + 1) }));
  return {
    counters: within(metrics.counters),
    distributions: within(metrics.distributions),
    gauges: within(metrics.gauges),
    stringSets: within(metrics.stringSets),
    steps: within(metrics.steps),
  };
}
