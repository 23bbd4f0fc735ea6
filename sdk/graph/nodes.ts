import type { FunctionSpec } from "../../proto/messages.js";
import type { Coder } from "../coders/coder.js";
import type { AddCoder, StepDefinition } from "../steps/definition.js";
import type { Windowing } from "../windowing/strategy.js";
import type { Graph } from "./graph.js";

/** What is known about a collection when its step is added. */
export interface CollectionShape {
  readonly bounded: boolean;
  readonly windowing: Windowing;
  /** Undefined for the default coder. */
  coder: Coder<unknown> | undefined;
}

/** A collection in a graph. */
export interface CollectionNode extends CollectionShape {
  readonly graph: Graph;
  /** Its id and its unique name: `<step>.<tag>`. */
  readonly id: string;
  /** Set once its coder may no longer change, because its producer dictates it or a consumer relies on it. */
  sealed: boolean;
}

/** A primitive step, or a composite one with the steps inside it. */
export interface StepNode {
  /** The full name, which is also its id. */
  readonly name: string;
  readonly inputs: Readonly<Record<string, CollectionNode>>;
  readonly outputs: Readonly<Record<string, CollectionNode>>;
  /** Present on a composite. One without a `spec` has its inputs and outputs worked out from these. */
  readonly children?: readonly StepNode[];
  /** Called when the graph is complete. */
  readonly spec?: (addCoder: AddCoder) => FunctionSpec;
  /** Whether our harness runs it, rather than the runner itself. */
  readonly inHarness: boolean;
  readonly definition?: StepDefinition;
  /** The `beam:requirement:` URNs that it brings to the pipeline. */
  readonly requirements?: readonly string[];
  /** Hints for the rewrites, by URN. */
  readonly annotations?: Readonly<Record<string, Uint8Array>>;
  /** Set on a step that is replaced before submission, so what a worker makes of it does not matter. */
  readonly submissionOnly?: boolean;
  /** Whatever else has to come out the same when a worker builds the graph again. */
  readonly fingerprint?: () => Uint8Array | string;
}

/** `steps` and all that are inside them, each composite before its parts. */
export function* allSteps(steps: readonly StepNode[]): Generator<StepNode> {
  for (const step of steps) {
    yield step;
    yield* allSteps(step.children ?? []);
  }
}
