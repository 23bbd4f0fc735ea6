import type { JobMetrics } from "../runner-bridge/job-metrics.js";
import type { Windowed } from "../runner-bridge/testing/gather.js";
import type { PCollection, Root } from "../sdk/pcollection.js";

/** What a case may use beside the root. */
export interface CaseContext {
  /** An empty folder of its own, which workers can reach. Write input files into it inside `root.once`. */
  readonly directory: string;
}

/** What a case's `check` may look at beside the elements. */
export interface CaseOutcome extends CaseContext {
  /** The metrics of this case's steps, whose names here lack the case's own scope. */
  readonly metrics: JobMetrics;
}

interface CaseBasics {
  /** The behaviour, as a sentence. It is also the scope of the case's steps, so it has no slash. */
  readonly name: string;
  /** The row of the feature table that it counts towards. Default: the name of its area. */
  readonly feature?: string;
  build(root: Root, context: CaseContext): PCollection<unknown>;
}

/**
 * Behaviour that every runner must share. A runner passes it, or refuses it by name before submission. Many cases
 * run in one job; those with a test stream or a failure each take a job of their own, so keep them few.
 */
export type Case = CaseBasics &
  (
    | {
        /** The elements, in any order. */
        readonly expected: readonly unknown[];
      }
    | {
        /** Throws if the result is wrong, for a case about time, panes, metrics or files. */
        check(elements: readonly Windowed<unknown>[], outcome: CaseOutcome): void | Promise<void>;
      }
    | {
        /** What the job's error must match. */
        readonly fails: RegExp;
      }
  );
