import { showValue } from "../coders/coding-error.js";
import type { CombineFn } from "../combine/combine-fn.js";
import { BeamlineError } from "../errors.js";

/** How exact {@link approximateQuantiles} are. */
export interface ApproximateQuantilesOptions {
  /** The most by which a result may differ from the true value, as a share of it, from 0.0001 to 0.25. Default 0.01. */
  readonly relativeError?: number;
}

/** Counts of values by the logarithm of their size, as in DDSketch. It is stored, so its fields are for ever. */
interface QuantileSketch {
  readonly relativeError: number;
  readonly positive: Map<number, number>;
  readonly negative: Map<number, number>;
  zeros: number;
  count: number;
  min: number;
  max: number;
}

/**
 * Estimates the values at `quantiles`, such as `[0.5, 0.99]`; NaN of no values. The result does not depend on the order
 * of the values, and 0 and 1 give the exact extremes.
 */
export function approximateQuantiles(
  quantiles: readonly number[],
  { relativeError = 0.01 }: ApproximateQuantilesOptions = {},
): CombineFn<number, unknown, number[]> {
  const isShare = (quantile: unknown): boolean => typeof quantile === "number" && quantile >= 0 && quantile <= 1;
  if (!Array.isArray(quantiles) || quantiles.length === 0 || !quantiles.every(isShare)) {
    throw refusal(`needs quantiles from 0 to 1, such as [0.5, 0.99]; got ${quantiles}.`);
  }
  if (!(relativeError >= 0.0001 && relativeError <= 0.25)) {
    throw refusal(`needs a relativeError from 0.0001 to 0.25; got ${relativeError}.`);
  }
  // Bucket i holds the sizes in (ratio^(i-1), ratio^i], each of which is within the error of the bucket's value.
  const ratio = (1 + relativeError) / (1 - relativeError);
  const width = Math.log(ratio);
  const middleOf = (bucket: number): number => Math.exp((bucket - 1) * width) * (1 + relativeError);

  function extract({ positive, negative, zeros, count, min, max }: QuantileSketch): number[] {
    const inOrder = (buckets: Map<number, number>, sign: number): [value: number, count: number][] =>
      [...buckets].sort(([a], [b]) => sign * (a - b)).map(([bucket, n]) => [sign * middleOf(bucket), n]);
    const buckets: [number, number][] = [...inOrder(negative, -1), [0, zeros], ...inOrder(positive, 1)];
    return quantiles.map((quantile) => {
      if (count === 0) return Number.NaN;
      // The rounding only removes binary noise, as in 0.55 * 100.
      const rank = Math.max(1, Math.ceil(Number((quantile * count).toPrecision(15))));
      if (rank === 1) return min;
      if (rank === count) return max;
      let seen = 0;
      for (const [value, n] of buckets) {
        seen += n;
        if (seen >= rank) return Math.min(max, Math.max(min, value));
      }
      return max;
    });
  }

  const combineFn: CombineFn<number, QuantileSketch, number[]> = {
    create: () => ({
      relativeError,
      positive: new Map(),
      negative: new Map(),
      zeros: 0,
      count: 0,
      min: Number.POSITIVE_INFINITY,
      max: Number.NEGATIVE_INFINITY,
    }),
    add(sketch, value) {
      if (!Number.isFinite(value)) {
        throw new BeamlineError(
          "bad-data",
          `approximateQuantiles() combines finite numbers, but got ${showValue(value)}.`,
        );
      }
      if (value === 0) sketch.zeros++;
      else increase(value > 0 ? sketch.positive : sketch.negative, Math.ceil(Math.log(Math.abs(value)) / width), 1);
      sketch.count++;
      sketch.min = Math.min(sketch.min, value);
      sketch.max = Math.max(sketch.max, value);
      return sketch;
    },
    merge(sketch, other) {
      if (other.relativeError !== sketch.relativeError) {
        throw new BeamlineError("coding", "approximateQuantiles cannot merge a sketch that has another relativeError.");
      }
      for (const [bucket, n] of other.positive) increase(sketch.positive, bucket, n);
      for (const [bucket, n] of other.negative) increase(sketch.negative, bucket, n);
      sketch.zeros += other.zeros;
      sketch.count += other.count;
      sketch.min = Math.min(sketch.min, other.min);
      sketch.max = Math.max(sketch.max, other.max);
      return sketch;
    },
    extract,
  };
  return combineFn;
}

function increase(buckets: Map<number, number>, bucket: number, by: number): void {
  buckets.set(bucket, (buckets.get(bucket) ?? 0) + by);
}

function refusal(problem: string): BeamlineError {
  return new BeamlineError("invalid-pipeline", `approximateQuantiles ${problem}`);
}
