import type { ZodObject } from "zod";
import { wrongArgument } from "./arguments.js";
import { addChangesPerKey } from "./changes/changes-per-key.js";
import type { Coder } from "./coders/coder.js";
import { requireCoder } from "./coders/require-coder.js";
import { rowCoderFor, schemaOfCoder } from "./coders/rows/row-coder.js";
import { BeamlineError, describeKind, invalidStep } from "./errors.js";
import type { Graph } from "./graph/graph.js";
import { GRAPH, isCollection, NODE, nodeOf } from "./graph/handles.js";
import type { CollectionNode } from "./graph/nodes.js";
import type { PCollection, Root, Transform } from "./pcollection.js";
import type { ElementContext } from "./steps/context.js";
import { MAIN_TAG, type ResultShape } from "./steps/definition.js";
import type { StepOptions } from "./steps/par-do.js";
import { addCoGroupByKey } from "./transforms/co-group-by-key.js";
import { type AnyCombineFn, addCombineGlobally, addDistinct } from "./transforms/combine.js";
import { addCreate } from "./transforms/create.js";
import {
  type AnyFn,
  addDoFn,
  addKeyed,
  addMap,
  addRecode,
  type DoFnDeclaration,
  pairCheck,
} from "./transforms/do-fn.js";
import { type AnyFanout, addFannedCombine } from "./transforms/fan-out.js";
import { addFlatten } from "./transforms/flatten.js";
import { addGroupByKey } from "./transforms/group-by-key.js";
import { declaredPairCoder, pairParts } from "./transforms/pair-coder.js";
import { addPartition } from "./transforms/partition.js";
import { addReshuffle } from "./transforms/reshuffle.js";
import { addStateful, isStateful, type ParDoDeclaration } from "./transforms/stateful.js";
import { addWindowInto } from "./transforms/window-into.js";
import type { WindowOptions } from "./windowing/strategy.js";
import type { WindowFn } from "./windowing/window-fn.js";

type ElementOptions = StepOptions & Omit<DoFnDeclaration, "process">;
type CombineOptions = StepOptions & { readonly fanout?: AnyFanout };
type Result = PCollection<unknown>;

/** The collection that a user holds for `node`. */
export function collectionOf<T>(node: CollectionNode): PCollection<T> {
  return new Collection(node) as unknown as PCollection<T>;
}

/** What a user gets from a step: its one collection, or all of them by tag if there is more than the main one. */
export function resultOf(outputs: Readonly<Record<string, CollectionNode>>): unknown {
  const { [MAIN_TAG]: main, ...others } = outputs;
  return main && Object.keys(others).length === 0 ? collectionOf(main) : collectionsOf(outputs);
}

function collectionsOf(nodes: Readonly<Record<string, CollectionNode>>): Record<string, Result> {
  return Object.fromEntries(Object.entries(nodes).map(([tag, node]) => [tag, collectionOf(node)]));
}

/** The root that a user holds for `graph`. */
export function rootOf(graph: Graph): Root {
  const root: Root & { [GRAPH]: Graph } = {
    [GRAPH]: graph,
    apply: (transform, options) => applyTransform(graph, root, transform, options),
    create: (values, options) => collectionOf(addCreate(graph, graph.claimName(options?.name, "Create"), values)),
    once: (name, compute) => graph.host.once(graph.qualify(name), compute),
    asset: (path) => graph.host.asset(path),
  };
  return root;
}

function applyTransform<Input, Output>(
  graph: Graph,
  input: Input,
  transform: Transform<Input, Output>,
  options: StepOptions | undefined,
): Output {
  const name = graph.claimName(options?.name, transform?.name || "Transform");
  if (typeof transform !== "function") {
    throw invalidStep(name, `needs a transform, which is a function of a collection; got ${describeKind(transform)}.`);
  }
  const output = graph.composite(name, () => transform(input));
  // A sink that was not called would otherwise write nothing, and say nothing.
  if (typeof output === "function") {
    throw invalidStep(name, `returned a function. Call it before applying it: apply(${transform.name}(...)).`);
  }
  return output;
}

/** The elements of all `collections`, which must be windowed alike. */
export function flatten<T>(collections: readonly PCollection<T>[], options?: StepOptions): PCollection<T> {
  if (!Array.isArray(collections)) throw wrongArgument(collections, "The first argument of flatten", "an array");
  const [first, ...others] = collections;
  if (!first) throw new BeamlineError("invalid-pipeline", "flatten needs at least one collection.");
  return first.flatten(others, options);
}

type KeyOf<Input> = Input extends PCollection<readonly [infer Key, unknown]> ? Key : never;
type ValuesOf<Input> = Input extends PCollection<readonly [unknown, infer Value]> ? Value[] : never;

/**
 * Groups several collections of pairs by their keys: `coGroupByKey({ orders, refunds })` gives
 * `[key, { orders: [...], refunds: [...] }]` for each key and window.
 */
export function coGroupByKey<Inputs extends Readonly<Record<string, PCollection<readonly [unknown, unknown]>>>>(
  inputs: Inputs,
  options?: StepOptions,
): PCollection<[KeyOf<Inputs[keyof Inputs]>, { -readonly [Tag in keyof Inputs]: ValuesOf<Inputs[Tag]> }]> {
  const nodes = Object.entries(inputs).map(([tag, input]) => [tag, nodeOf(input)] as const);
  const graph = nodes[0]?.[1].graph;
  if (!graph) throw new BeamlineError("invalid-pipeline", "coGroupByKey needs at least one collection.");
  return collectionOf(addCoGroupByKey(Object.fromEntries(nodes), graph.claimName(options?.name, "CoGroupByKey")));
}

function hasRows(coder: Coder<unknown>): boolean {
  return schemaOfCoder(coder) !== undefined || coder.components.some(hasRows);
}

/** `PCollection` with its types erased. Default step names are stored in checkpoints, so they never change. */
class Collection implements Record<Exclude<keyof Result, symbol>, unknown> {
  #node: CollectionNode;
  /** Set once `withCoder` has given the node a coder that leaves properties behind. It gives a node that keeps them. */
  #widen: (() => CollectionNode) | undefined;

  constructor(node: CollectionNode) {
    this.#node = node;
  }

  get [NODE](): CollectionNode {
    if (this.#widen) this.#node = this.#widen();
    this.#widen = undefined;
    return this.#node;
  }

  get root(): Root {
    return rootOf(this.#node.graph);
  }

  get isBounded(): boolean {
    return this.#node.bounded;
  }

  apply(transform: Transform<this, unknown>, options?: StepOptions): unknown {
    return applyTransform(this[NODE].graph, this, transform, options);
  }

  map(fn: AnyFn, options?: ElementOptions): unknown {
    return this.#each("Map", "map", fn, options, undefined);
  }

  flatMap(fn: AnyFn, options?: ElementOptions): unknown {
    return this.#each("FlatMap", "flatMap", fn, options, undefined);
  }

  filter(fn: AnyFn, options?: ElementOptions): unknown {
    return this.#each("Filter", "filter", fn, options, this[NODE].coder);
  }

  keyBy(fn: AnyFn, options?: ElementOptions): unknown {
    return this.#each("KeyBy", "keyBy", fn, options, declaredPairCoder(undefined, this[NODE].coder));
  }

  withTimestamps(fn: AnyFn, options?: ElementOptions): unknown {
    return this.#each("WithTimestamps", "timestamp", fn, options, this[NODE].coder);
  }

  mapValues(fn: AnyFn, options?: ElementOptions): unknown {
    const name = this.#claim(options, "MapValues");
    const pairs = addKeyed(this[NODE], name, "maps values");
    const output = { coder: declaredPairCoder(pairParts(pairs).key, undefined) };
    return resultOf(addDoFn(pairs, name, { ...options, process: fn }, { shape: "mapValues", output }));
  }

  keys(options?: StepOptions): Result {
    const name = this.#claim(options, "Keys");
    const checkPair = pairCheck(name, "takes keys");
    return collectionOf(addMap(this[NODE], name, (pair) => checkPair(pair)[0], pairParts(this[NODE]).key));
  }

  values(options?: StepOptions): Result {
    const name = this.#claim(options, "Values");
    const checkPair = pairCheck(name, "takes values");
    return collectionOf(addMap(this[NODE], name, (pair) => checkPair(pair)[1], pairParts(this[NODE]).value));
  }

  parDo(step: ParDoDeclaration): unknown {
    if (typeof step !== "object" || step === null) {
      throw invalidStep(
        this.#claim({}, "ParDo"),
        "needs an object with a process function. For a function, use flatMap.",
      );
    }
    // Stateful steps are numbered apart, so that adding a stateless one does not rename their state.
    if (isStateful(step)) return resultOf(addStateful(this[NODE], this.#claim(step, "StatefulParDo"), step));
    const name = this.#claim(step, "ParDo");
    // A runner would otherwise fuse it with the steps before, and retry those with it.
    const input = step.stableInput ? addReshuffle(this[NODE], `${name}:Stable`) : this[NODE];
    return resultOf(addDoFn(input, name, step));
  }

  partition(
    parts: readonly string[],
    choose: (element: unknown, context: ElementContext) => unknown,
    options?: StepOptions,
  ): Record<string, Result> {
    return collectionsOf(addPartition(this[NODE], this.#claim(options, "Partition"), parts, choose));
  }

  flatten(others: Result | readonly Result[], options?: StepOptions): Result {
    const name = this.#claim(options, "Flatten");
    if (isCollection(options)) throw invalidStep(name, "takes several collections in an array: a.flatten([b, c]).");
    return collectionOf(addFlatten(this[NODE], [others].flat().map(nodeOf), name));
  }

  reshuffle(options?: StepOptions): Result {
    return collectionOf(addReshuffle(this[NODE], this.#claim(options, "Reshuffle")));
  }

  groupByKey(options?: StepOptions): Result {
    const name = this.#claim(options, "GroupByKey");
    return collectionOf(addGroupByKey(addKeyed(this[NODE], name, "groups by key"), name));
  }

  combinePerKey(fn: AnyCombineFn, options?: CombineOptions): Result {
    const name = this.#claim(options, "CombinePerKey");
    return collectionOf(addFannedCombine(addKeyed(this[NODE], name, "combines by key"), name, fn, options?.fanout));
  }

  changesPerKey(fn: AnyCombineFn, options?: StepOptions): Result {
    return collectionOf(addChangesPerKey(this[NODE], this.#claim(options, "ChangesPerKey"), fn));
  }

  combineGlobally(fn: AnyCombineFn, options?: CombineOptions): Result {
    const name = this.#claim(options, "CombineGlobally");
    const addPerKey = (keyed: CollectionNode): CollectionNode => addFannedCombine(keyed, name, fn, options?.fanout);
    return collectionOf(addCombineGlobally(this[NODE], name, fn, addPerKey));
  }

  distinct(options?: StepOptions): Result {
    return collectionOf(addDistinct(this[NODE], this.#claim(options, "Distinct")));
  }

  window(fn: WindowFn, options: WindowOptions = {}): Result {
    return collectionOf(addWindowInto(this[NODE], this.#claim(options, "Window"), fn, options));
  }

  withCoder(coder: Coder<unknown>): Result {
    const node = this[NODE];
    requireCoder(coder, `The coder of "${node.id}"`);
    if (node.sealed) return collectionOf(addRecode(node, this.#claim({}, "WithCoder"), coder));
    // The producer takes the coder, which spares a step. Only if this collection is read as well is one put in between.
    const before = node.coder;
    const addRelay = (input: CollectionNode): CollectionNode => addRecode(input, `${input.id}:WithCoder`, coder);
    if (hasRows(coder)) this.#widen = () => node.graph.interpose(node, before, addRelay);
    node.coder = coder;
    node.sealed = true;
    return collectionOf(node);
  }

  withSchema(schema: ZodObject): Result {
    return this.withCoder(rowCoderFor(schema));
  }

  #claim(options: StepOptions | undefined, fallback: string): string {
    return this[NODE].graph.claimName(options?.name, fallback);
  }

  #each(
    fallback: string,
    shape: ResultShape,
    process: AnyFn,
    options: ElementOptions | undefined,
    coder: Coder<unknown> | undefined,
  ): unknown {
    const name = this.#claim(options, fallback);
    return resultOf(addDoFn(this[NODE], name, { ...options, process }, { shape, output: { coder } }));
  }
}
