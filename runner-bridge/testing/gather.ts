import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BeamlineError } from "../../sdk/errors.js";
import type { Captured } from "../../sdk/graph/capture.js";
import type { PipelineDefinition } from "../../sdk/pipeline.js";
import type { Pane, Window } from "../../sdk/windowing/window.js";
import type { Job } from "../job.js";
import { EMBEDDED } from "../profiles.js";
import { openAndStart } from "../run.js";
import type { RunOptions } from "../run-options.js";
import { temporaryDirectory } from "../temporary-directory.js";

/** An element with its place in event time. One that is in several windows appears once for each. */
export interface Windowed<T> {
  /** The element itself. */
  readonly value: T;
  /** Its event time, in milliseconds. */
  readonly timestamp: number;
  /** The window that it is in. */
  readonly window: Window;
  /** The firing that it came from. */
  readonly pane: Pane;
}

/** The elements of each collection that `build` returned, by its key; by undefined if it returned just one. */
export type Gathered = Map<string | undefined, Windowed<unknown>[]>;

/** Runs a pipeline to its end, and brings back what its `build` returned. */
export async function gather(
  pipeline: string | URL | PipelineDefinition,
  options: RunOptions,
): Promise<{ gathered: Gathered; job: Job }> {
  if (options.dryRun) throw new BeamlineError("usage", "A dry run has no results to collect: leave out dryRun.");
  // Other runners cannot hand elements back, so their workers, which must be on this machine, leave them in files.
  const folder = (options.runner ?? EMBEDDED) === EMBEDDED ? undefined : temporaryDirectory();
  const chunks: [transformId: string, bytes: Uint8Array][] = [];
  try {
    const { job, construction } = await openAndStart(pipeline, options, {
      capture: { directory: folder?.path },
      onCapture: (transformId, bytes) => chunks.push([transformId, Uint8Array.from(bytes)]),
    });
    await job.wait();
    const chunksOf = (transformId: string, index: number): Uint8Array[] =>
      folder
        ? readdirSync(folder.path)
            .filter((name) => name.startsWith(`${index}-`))
            .sort()
            .map((name) => readFileSync(join(folder.path, name)))
        : chunks.filter(([id]) => id === transformId).map(([, bytes]) => bytes);
    const entries = construction.captures.map(
      ({ key, transformId, decode }, index) =>
        [key, chunksOf(transformId, index).flatMap(decode).flatMap(explode)] as const,
    );
    return { gathered: new Map(entries), job };
  } finally {
    folder?.dispose();
  }
}

function explode({ value, timestamp, windows, pane }: Captured): Windowed<unknown>[] {
  const { timing, index, isFirst, isLast } = pane;
  return windows.map(({ start, end }) => ({
    value,
    timestamp,
    window: { start, end },
    pane: { timing, index, isFirst, isLast },
  }));
}
