import { defaultCoder } from "../coders/default-coder.js";
import { encodeToBytes } from "../coders/encoding.js";
import { collectionOf } from "../collection.js";
import { BeamlineError, describeKind, inStep, invalidStep } from "../errors.js";
import type { Graph } from "../graph/graph.js";
import { GRAPH, graphOf, isCollection, nodeOf } from "../graph/handles.js";
import type { CollectionNode, CollectionShape } from "../graph/nodes.js";
import { type Root, transform } from "../pcollection.js";
import { MAIN_TAG } from "../steps/definition.js";
import { defaultWindowing, windowingOf } from "../windowing/strategy.js";
import { addArrival, coderOfType, departing } from "./element-type.js";
import type { ExpansionService, ExternalEnvironment, ExternalInput, ExternalOptions } from "./external-options.js";

/** A leaf that stands for another SDK's transform until submission. Its payload is an `ExternalDeclaration`. */
export const EXTERNAL_URN = "beamline:transform:external:v1";

/** Named values that become a row. */
export type Configuration = Readonly<Record<string, unknown>>;

/** Which transform to ask a service for. */
export type ExternalCall =
  | { readonly kind: "named"; readonly id: string; readonly config: Configuration | Uint8Array }
  | { readonly kind: "python"; readonly id: string; readonly args: readonly unknown[]; readonly kwargs: Configuration }
  | {
      readonly kind: "java";
      readonly id: string;
      readonly method: string | undefined;
      readonly args: readonly unknown[];
      readonly builders: readonly (readonly [name: string, ...args: unknown[]])[];
    };

/** All that expanding an external step takes, as plain data. */
export interface ExternalDeclaration {
  readonly call: ExternalCall;
  readonly service: ExpansionService;
  readonly environment: ExternalEnvironment | undefined;
  /** Whether the user named the inputs and the outputs. Otherwise there is at most one, whatever its tag. */
  readonly taggedInputs: boolean;
  readonly taggedOutputs: boolean;
  /** The local names of the outputs whose type the user gave. */
  readonly typedOutputs: readonly string[];
}

/** The transform that adds `call` to a graph. `label` is its default name. */
export function externalTransform(
  label: string,
  call: ExternalCall,
  options: ExternalOptions,
): (input: ExternalInput) => never {
  return transform(options.name ?? label, (input: ExternalInput): never => {
    if (isCollection(input))
      return addExternal(nodeOf(input).graph, { input: nodeOf(input) }, false, call, options) as never;
    if (typeof input === "object" && input !== null && GRAPH in input) {
      return addExternal(graphOf(input as Root), {}, false, call, options) as never;
    }
    const inputs = Object.fromEntries(Object.entries(input ?? {}).map(([tag, each]) => [tag, nodeOf(each)]));
    const graph = Object.values(inputs)[0]?.graph;
    if (!graph) {
      const expected = "the root, a collection or an object of collections";
      throw new BeamlineError("invalid-pipeline", `${label} is applied to ${expected}; got ${describeKind(input)}.`);
    }
    // An object has no `apply` to give the transform its scope.
    const name = graph.claimName(options.name, label);
    return graph.composite(name, () => addExternal(graph, inputs, true, call, options)) as never;
  });
}

function addExternal(
  graph: Graph,
  given: Readonly<Record<string, CollectionNode>>,
  taggedInputs: boolean,
  call: ExternalCall,
  options: ExternalOptions,
): unknown {
  const name = graph.claimName(undefined, "External");
  const { service, environment, output, outputs } = options;
  checkService(name, service);
  if (output && outputs) throw invalidStep(name, "has both output and outputs. Give one of them.");
  const inputs = Object.entries(given).map(([tag, node]) => [tag, departing(node, name, "passes")] as const);
  const shape = outputShape(
    name,
    inputs.map(([, node]) => node),
    options,
  );
  const declared = Object.entries(outputs ?? { [MAIN_TAG]: output }).map(([tag, type]) => {
    const coder =
      outputs || type ? coderOfType(type as never, name, outputs ? `the output "${tag}"` : "its output") : undefined;
    return [tag, { ...shape, coder }] as const;
  });
  const typedOutputs = declared.flatMap(([tag, { coder }]) => (coder ? [tag] : []));
  const declaration: ExternalDeclaration = {
    call,
    service,
    environment,
    taggedInputs,
    taggedOutputs: !!outputs,
    typedOutputs,
  };
  const payload = inStep(name, "needs plain data for its configuration.", () =>
    encodeToBytes(defaultCoder, declaration),
  );
  const foreign = graph.addStep({
    name,
    inputs: Object.fromEntries(inputs),
    outputs: Object.fromEntries(declared),
    spec: () => ({ urn: EXTERNAL_URN, payload }),
    inHarness: false,
    submissionOnly: true,
  });
  const arrived = Object.entries(foreign).map(([tag, node]) => [tag, collectionOf(addArrival(node, `${name}:${tag}`))]);
  return outputs ? Object.fromEntries(arrived) : arrived[0]?.[1];
}

function checkService(step: string, service: unknown): asserts service is ExpansionService {
  const { maven, jar, python } = Object(service) as Record<string, unknown>;
  const isAddress = typeof service === "string" && /^[^\s/]+:\d+$/.test(service);
  if (isAddress || [Array.isArray(maven), typeof jar === "string", Array.isArray(python)].filter(Boolean).length === 1)
    return;
  const got = typeof service === "string" ? JSON.stringify(service) : describeKind(service);
  throw invalidStep(step, `needs a service: "host:port", { maven: [...] }, { jar } or { python: [...] }; got ${got}.`);
}

function outputShape(
  step: string,
  inputs: readonly CollectionNode[],
  { unbounded, windows }: ExternalOptions,
): Omit<CollectionShape, "coder"> {
  if (windows && !windows.spec) throw invalidStep(step, "can give only standard windows, such as fixedWindows.");
  const declared = windows?.spec && windowingOf(step, windows, windows.spec, {});
  return {
    bounded: !unbounded && inputs.every(({ bounded }) => bounded),
    windowing: declared ?? inputs[0]?.windowing ?? defaultWindowing(),
  };
}
