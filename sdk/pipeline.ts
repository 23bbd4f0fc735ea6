import type { ZodObject, output as ZodOutput } from "zod";
import type { Root } from "./pcollection.js";

/** A pipeline: what `beamline run` expects as a file's default export. */
export interface PipelineDefinition<Schema extends ZodObject = ZodObject, Result = unknown> {
  /** One line for `--help`. */
  readonly description?: string;
  /** The pipeline's options. Each field becomes a flag, with its `.describe(...)` as the help text. */
  readonly options?: Schema;
  /**
   * Adds the steps. It runs at submission and again on every worker, and must add the same steps each time.
   * What it returns is what `collect` gathers.
   */
  build(root: Root, options: ZodOutput<Schema>): Result;
}

/** Declares a pipeline, and gives `build` the types of its options. */
export function definePipeline<Schema extends ZodObject = ZodObject<Record<never, never>>, Result = void>(
  definition: PipelineDefinition<Schema, Result>,
): PipelineDefinition<Schema, Result> {
  return definition;
}
