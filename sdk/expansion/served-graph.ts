import type { Components, ExpansionRequest } from "../../proto/messages.js";
import { isCoder } from "../coders/require-coder.js";
import { collectionOf, rootOf } from "../collection.js";
import { BeamlineError, describeKind, invalidStep } from "../errors.js";
import { Graph, type GraphHost } from "../graph/graph.js";
import { isCollection, nodeOf } from "../graph/handles.js";
import type { CollectionNode, CollectionShape } from "../graph/nodes.js";
import { MAIN_TAG } from "../steps/definition.js";
import { addIdentity } from "../transforms/do-fn.js";
import { standardWindowFn } from "../windowing/window-fn.js";
import type { ServedTransform, ServedTransforms } from "./define-transforms.js";
import { addArrival, coderOfType, departing, type ElementType } from "./element-type.js";
import { foreignCoder } from "./foreign-coder.js";
import { configOf, requestedId } from "./served-config.js";

/**
 * Leaves that stand for the caller while a served transform is built and rewritten: one makes each input, and one reads
 * all the outputs, by their tags.
 */
export const CALLER_URN = "beamline:transform:caller:v1";

const STAND_IN = { spec: () => ({ urn: CALLER_URN }), inHarness: false } as const;

/** The tag of an input or an output that is the only one. */
export const LONE_TAGS = { input: "input", output: "output" } as const;

/** What `expand` added for one request. */
export interface ServedGraph {
  readonly graph: Graph;
  /** The caller's collection ids, by the ids of their stand-ins. */
  readonly inputs: ReadonlyMap<string, string>;
}

/** The types of a transform's inputs by tag, and whether `expand` takes them as an object. */
export function declaredInputs({ input }: ServedTransform): { types: Record<string, ElementType>; tagged: boolean } {
  if (input === undefined) return { types: {}, tagged: false };
  const isType = "_zod" in input || isCoder(input);
  return isType
    ? { types: { [LONE_TAGS.input]: input as ElementType }, tagged: false }
    : { types: input as Record<string, ElementType>, tagged: true };
}

/** Runs the `expand` that `request` asks for. The service and each worker call this, and get the same graph. */
export function buildServedGraph(
  transforms: ServedTransforms,
  request: ExpansionRequest,
  host: GraphHost,
): ServedGraph {
  const { spec = {}, inputs: given = {} } = request.transform ?? {};
  const id = requestedId(spec);
  const served = Object.hasOwn(transforms, id) ? transforms[id] : undefined;
  if (!served) {
    throw new BeamlineError(
      "usage",
      `This service has no transform "${id}". It serves ${Object.keys(transforms).join(", ")}.`,
    );
  }
  const config = configOf(served, spec);
  const name = request.transform?.uniqueName ?? id;
  const graph = new Graph(host, `${name}/`);
  const { types, tagged } = declaredInputs(served);
  const inputs = new Map<string, string>();
  const arrived = matchInputs(name, Object.keys(types), tagged, given).map(([tag, callerId]) => {
    const step = graph.claimName(`Input:${tag}`, "");
    const shape = shapeOfInput(name, tag, types[tag] as ElementType, callerId, request.components ?? {});
    const outputs = { [MAIN_TAG]: shape };
    const standIn = graph.addStep({ name: `${step}:Caller`, inputs: {}, outputs, ...STAND_IN })[MAIN_TAG];
    inputs.set(standIn.id, callerId);
    return [tag, collectionOf(addArrival(standIn, step))] as const;
  });
  const argument = tagged ? Object.fromEntries(arrived) : (arrived[0]?.[1] ?? rootOf(graph));
  const results = resultsOf(name, served, served.expand(argument as never, config as never));
  const outputs = Object.fromEntries(results.map(([tag, node]) => [tag, addDeparture(name, tag, node)]));
  graph.addStep({ name: graph.claimName("Output:Caller:All", ""), inputs: outputs, outputs: {}, ...STAND_IN });
  graph.complete();
  return { graph, inputs };
}

/** The caller's collection for each declared tag. A lone input may have any tag, since each SDK has its own habit. */
function matchInputs(step: string, tags: string[], tagged: boolean, given: Record<string, string>): [string, string][] {
  const ids = Object.values(given);
  const quoted = (names: string[]): string => names.map((name) => `"${name}"`).join(", ") || "none";
  if (ids.length !== tags.length || (tagged && tags.length > 1 && !tags.every((tag) => Object.hasOwn(given, tag)))) {
    const wanted = tagged ? `the inputs ${quoted(tags)}` : tags.length ? "one input" : "no input";
    throw invalidStep(step, `takes ${wanted}, but was given ${quoted(Object.keys(given))}.`);
  }
  return tags.map((tag) => [tag, (tags.length === 1 ? ids[0] : given[tag]) as string]);
}

function shapeOfInput(
  step: string,
  tag: string,
  type: ElementType,
  id: string,
  components: Components,
): CollectionShape {
  const role = `its input "${tag}"`;
  const collection = components.pcollections?.[id];
  const callers = components.windowingStrategies?.[collection?.windowingStrategyId ?? ""];
  if (!collection || !callers) throw invalidStep(step, `was sent ${role} without its description.`);
  const { windowCoderId: _coder, environmentId: _environment, ...strategy } = callers;
  const fn = standardWindowFn(strategy.windowFn ?? {});
  if (!fn)
    throw invalidStep(step, `has ${role} in custom windows, which only their own SDK can read. Use standard ones.`);
  const declared = coderOfType(type, step, role);
  const actual = foreignCoder(collection.coderId ?? "", components.coders ?? {}, declared, { step, role });
  return {
    bounded: collection.isBounded !== "UNBOUNDED",
    // Spelled as our own windows are, so that the two can be flattened together.
    windowing: { fn, strategy: { ...strategy, windowFn: fn.spec, allowedLateness: strategy.allowedLateness ?? 0n } },
    coder: declared ?? actual,
  };
}

function resultsOf(step: string, served: ServedTransform, result: unknown): [string, CollectionNode][] {
  if (result === undefined) return [];
  if (isCollection(result)) return [[served.outputs?.[0] ?? LONE_TAGS.output, nodeOf(result)]];
  const entries = typeof result === "object" && result !== null ? Object.entries(result) : [];
  if (entries.length > 0 && entries.every(([, each]) => isCollection(each))) {
    return entries.map(([tag, each]) => [tag, nodeOf(each)]);
  }
  // An async expand goes on after this, and fails when it adds its next step.
  if (result instanceof Promise) result.catch(() => {});
  throw invalidStep(
    step,
    `must return a collection, an object of them or nothing from expand; got ${describeKind(result)}.`,
  );
}

/** Callers rewrite the coders of our outputs in their own words, so a step of its own knows how to write each. */
function addDeparture(step: string, tag: string, node: CollectionNode): CollectionNode {
  const leaving = departing(node, step, "returns");
  if (leaving !== node) return leaving;
  return addIdentity(node, node.graph.claimName(`Output:${tag}`, ""), { boundary: { output: node.coder } });
}
