import { createHash } from "node:crypto";
import { encodeMessage } from "../../proto/codec.js";
import type { PCollection, Pipeline, PTransform, WindowingStrategy } from "../../proto/messages.js";
import type { Coder } from "../coders/coder.js";
import type { CoderTable } from "../coders/coder-proto.js";
import { defaultCoder } from "../coders/default-coder.js";
import { globalWindowCoder, intervalWindowCoder } from "../coders/standard.js";
import { STEP_URNS } from "../steps/definition.js";
import type { Windowing } from "../windowing/strategy.js";
import type { Window } from "../windowing/window.js";
import { isGlobal } from "../windowing/window-fn.js";
import type { Graph } from "./graph.js";
import { allSteps, type CollectionNode, type StepNode } from "./nodes.js";

/** The id of the environment that runs our steps. It is left empty here, and filled in at submission. */
export const ENVIRONMENT_ID = "beamline";

/** The coder of a collection's windows. */
export function windowCoderOf({ fn }: Windowing): Coder<Window> {
  return isGlobal(fn) ? globalWindowCoder : intervalWindowCoder;
}

/** Writes a complete graph as a pipeline. Its coders go into `coders`. */
export function graphToProto(graph: Graph, coders: CoderTable): Pipeline {
  const transforms: Record<string, PTransform> = Object.create(null);
  const pcollections: Record<string, PCollection> = {};
  const windowingStrategies: Record<string, WindowingStrategy> = {};
  const addCoder = (coder: Coder<unknown>): string => coders.add(coder);

  function addWindowing(windowing: Windowing): string {
    const strategy: WindowingStrategy = {
      ...windowing.strategy,
      windowCoderId: addCoder(windowCoderOf(windowing)),
      environmentId: ENVIRONMENT_ID,
    };
    const digest = createHash("sha256").update(encodeMessage("WindowingStrategy", strategy)).digest("hex");
    const id = `${strategy.windowFn?.urn === STEP_URNS.windowFn ? "custom-" : ""}windowing-${digest.slice(0, 12)}`;
    windowingStrategies[id] = strategy;
    return id;
  }

  function addCollections(nodes: Readonly<Record<string, CollectionNode>>): Record<string, string> {
    for (const { id, coder, bounded, windowing } of Object.values(nodes)) {
      pcollections[id] ??= {
        uniqueName: id,
        coderId: addCoder(coder ?? defaultCoder),
        isBounded: bounded ? "BOUNDED" : "UNBOUNDED",
        windowingStrategyId: addWindowing(windowing),
      };
    }
    return Object.fromEntries(Object.entries(nodes).map(([tag, { id }]) => [tag, id]));
  }

  const steps = [...allSteps(graph.steps)];
  for (const step of steps) {
    const { inputs, outputs } = step.children && !step.spec ? boundaryOf(step, steps) : step;
    transforms[step.name] = {
      uniqueName: step.name,
      spec: step.spec?.(addCoder),
      inputs: addCollections(inputs),
      outputs: addCollections(outputs),
      subtransforms: step.children?.map(({ name }) => name),
      annotations: step.annotations,
      environmentId: step.inHarness ? ENVIRONMENT_ID : undefined,
    };
  }
  return {
    components: {
      transforms: { ...transforms },
      pcollections,
      windowingStrategies,
      coders: coders.protos,
      environments: { [ENVIRONMENT_ID]: {} },
    },
    rootTransformIds: graph.steps.map(({ name }) => name),
    requirements: [...new Set(steps.flatMap(({ requirements = [] }) => requirements))],
  };
}

/** A composite reads what its parts read from outside, and gives what they make unless only they read it. */
function boundaryOf(composite: StepNode, steps: readonly StepNode[]): Pick<StepNode, "inputs" | "outputs"> {
  const inside = new Set(allSteps([composite]));
  const read = new Set([...inside].flatMap((step) => Object.values(step.inputs)));
  const made = new Set([...inside].flatMap((step) => Object.values(step.outputs)));
  const readOutside = new Set(steps.flatMap((step) => (inside.has(step) ? [] : Object.values(step.inputs))));
  return {
    inputs: numbered([...read].filter((node) => !made.has(node))),
    outputs: numbered([...made].filter((node) => readOutside.has(node) || !read.has(node))),
  };
}

function numbered(nodes: readonly CollectionNode[]): Record<string, CollectionNode> {
  return Object.fromEntries(nodes.entries());
}
