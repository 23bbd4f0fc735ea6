import type { MemorySample } from "./memory-sample.js";

/** How memory moved after the warm-up. */
export interface MemoryTrend {
  readonly isFlat: boolean;
  readonly summary: string;
}

/** The state cache, which a soak sets to its least, is full after a third of this. */
const LEAST_WARM_UP_SECONDS = 60;
/** Compiled code and the allocator's arenas settle more slowly. */
const WARM_UP_SHARE = 1 / 4;
const FEWEST_SAMPLES = 6;

/**
 * The growth that still counts as flat. The heap's is what a worker may take to remember the names of ended bundles;
 * a 20-minute soak exceeds it if 10 bytes stay for each key. The resident size moves as V8 resizes its spaces.
 */
const ALLOWED_GROWTH_MB = { heapMb: 2, residentMb: 24 } as const;

/** The shortest soak that can be judged. */
export const LEAST_SOAK_SECONDS = LEAST_WARM_UP_SECONDS + 30;

/** Judges the samples of a whole soak, in order of time. Throws if too few follow the warm-up. */
export function memoryTrend(samples: readonly MemorySample[]): MemoryTrend {
  const end = samples.at(-1)?.seconds ?? 0;
  const warmUp = Math.max(LEAST_WARM_UP_SECONDS, end * WARM_UP_SHARE);
  const judged = samples.filter(({ seconds }) => seconds >= warmUp);
  if (judged.length < FEWEST_SAMPLES) {
    throw new Error(`Only ${judged.length} samples follow the warm-up, and a trend needs ${FEWEST_SAMPLES}.`);
  }
  const measures = (["heapMb", "residentMb"] as const).map((measure) => {
    const growth = medianSlope(judged, measure) * (end - warmUp);
    const level = median(judged.map((sample) => sample[measure]));
    const name = measure === "heapMb" ? "heap" : "resident size";
    const allowed = ALLOWED_GROWTH_MB[measure];
    const text = `the ${name} was ${level.toFixed(1)} MB and grew by ${growth.toFixed(1)} MB (${allowed} allowed)`;
    return { isFlat: growth <= allowed, text };
  });
  return {
    isFlat: measures.every(({ isFlat }) => isFlat),
    summary: `From ${Math.round(warmUp)} s to ${end} s, ${measures.map(({ text }) => text).join("; ")}.`,
  };
}

/** Theil and Sen's slope, which a sample taken during a large bundle does not move. */
function medianSlope(samples: readonly MemorySample[], measure: "heapMb" | "residentMb"): number {
  return median(
    samples.flatMap((later, index) =>
      samples.slice(0, index).map((earlier) => (later[measure] - earlier[measure]) / (later.seconds - earlier.seconds)),
    ),
  );
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? Number.NaN;
}
