import type { ZodObject } from "zod";
import type { PCollection, Root } from "../../sdk/pcollection.js";
import type { PipelineDefinition } from "../../sdk/pipeline.js";
import type { RunOptions } from "../run-options.js";
import { gather, type Windowed } from "./gather.js";

/** What a test's `build` returns: a collection, or an object of them. */
export type Collectable = PCollection<unknown> | { readonly [name: string]: PCollection<unknown> };

/** A `build` function, or a whole pipeline, whose steps run in the calling process on every runner. */
export type InlinePipeline<Result> =
  ((root: Root) => Result | Promise<Result>) | PipelineDefinition<ZodObject, Result | Promise<Result>>;

type ElementOf<Collection> = Collection extends PCollection<infer T> ? T : never;

/** Runs a pipeline and returns the elements of the collection that its `build` returns, in no order. */
export function collect<T>(pipeline: InlinePipeline<PCollection<T>>, options?: RunOptions): Promise<T[]>;
/** For a `build` that returns an object of collections, an object of their elements. */
export function collect<Result extends Readonly<Record<string, PCollection<unknown>>>>(
  pipeline: InlinePipeline<Result>,
  options?: RunOptions,
): Promise<{ -readonly [Name in keyof Result]: ElementOf<Result[Name]>[] }>;
/** Given a module's path, bundles it as `run` does, so that its steps run in workers of their own. */
export function collect<Result = unknown[]>(module: string | URL, options?: RunOptions): Promise<Result>;
export function collect(
  pipeline: InlinePipeline<Collectable> | string | URL,
  options: RunOptions = {},
): Promise<unknown> {
  return collectAs(pipeline, options, ({ value }) => value);
}

/** Like {@link collect}, with each element's timestamp, window and pane. */
export function collectWindowed<T>(
  pipeline: InlinePipeline<PCollection<T>>,
  options?: RunOptions,
): Promise<Windowed<T>[]>;
/** For a `build` that returns an object of collections. */
export function collectWindowed<Result extends Readonly<Record<string, PCollection<unknown>>>>(
  pipeline: InlinePipeline<Result>,
  options?: RunOptions,
): Promise<{ -readonly [Name in keyof Result]: Windowed<ElementOf<Result[Name]>>[] }>;
/** For a module's path. */
export function collectWindowed<Result = Windowed<unknown>[]>(
  module: string | URL,
  options?: RunOptions,
): Promise<Result>;
export function collectWindowed(
  pipeline: InlinePipeline<Collectable> | string | URL,
  options: RunOptions = {},
): Promise<unknown> {
  return collectAs(pipeline, options, (element) => element);
}

async function collectAs(
  pipeline: InlinePipeline<Collectable> | string | URL,
  options: RunOptions,
  present: (element: Windowed<unknown>) => unknown,
): Promise<unknown> {
  const { gathered } = await gather(typeof pipeline === "function" ? { build: pipeline } : pipeline, options);
  const only = gathered.get(undefined);
  return only?.map(present) ?? Object.fromEntries([...gathered].map(([key, elements]) => [key, elements.map(present)]));
}
