import type { Contender } from "./workloads.js";

/** One contender's runs of one workload. */
export interface Timing {
  /** Seconds in each round. */
  readonly runs: number[];
  /** Seconds of its empty job in each round. */
  readonly empty: number[];
  peakMb?: number;
  /** The same for a tenth of the input, run straight after, where a workload shows how time and memory grow. */
  tenth?: Timing;
}

/** When and on what something was measured. */
export interface Conditions {
  readonly machine: string;
  /** The machine's load average over a minute, as each run ended. The benchmark itself adds about 2. */
  readonly load: number[];
}

/** The contenders' runs of one workload, whose outputs were all the same. */
export interface Race extends Conditions {
  readonly size: number;
  readonly timings: Partial<Record<Contender, Timing>>;
}

/** Figures of the harness with no runner to wait for, one for each round. */
export interface HarnessFigures extends Conditions {
  readonly nanosPerMap: number[];
  readonly rowsPerSecond: number[];
}

/** How a streaming job kept up with its topic. */
export interface StreamFigures extends Conditions {
  readonly eventsPerSecond: number;
  readonly seconds: number;
  /** How far the committed offsets were behind the topic's end, in seconds of events, sampled evenly. */
  readonly lag: number[];
  /** How many results were compared with the events that were sent. */
  readonly checked: number;
  readonly peakMb?: number;
}

/** All that has been measured. */
export interface Results {
  readonly races: Record<string, Race>;
  harness?: HarnessFigures;
  kafka?: StreamFigures;
}

/** The middle value, or the mean of the middle two. */
export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (index: number): number => sorted[index] ?? Number.NaN;
  return (at((sorted.length - 1) >> 1) + at(sorted.length >> 1)) / 2;
}

/** Each run, less the median of the same contender's empty jobs. */
export function netRuns({ runs, empty }: Timing): number[] {
  return runs.map((seconds) => seconds - median(empty));
}

/** Keeps stored figures short. */
export const rounded = (value: number): number => Number(value.toFixed(3));
