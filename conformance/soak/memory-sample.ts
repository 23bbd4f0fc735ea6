import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const MB = 2 ** 20;

/** A worker's memory at one moment. */
export interface MemorySample {
  /** The stream's age. */
  readonly seconds: number;
  /** The heap and the buffers that it holds, after a full collection. */
  readonly heapMb: number;
  readonly residentMb: number;
}

/** Gives a function that collects all of this thread's garbage, in a process that was started with no flag for it. */
export function garbageCollector(): () => void {
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc");
}

/** Samples this thread's heap, and the resident size of its process. */
export function sampleMemory(seconds: number, collectGarbage: () => void): MemorySample {
  // Buffers are freed by the collection after the one that finds them dead.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { seconds, heapMb: (heapUsed + external) / MB, residentMb: rss / MB };
}
