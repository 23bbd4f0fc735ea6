import { BeamlineError, describeKind } from "../errors.js";
import type { PCollection, Root } from "../pcollection.js";
import type { Graph } from "./graph.js";
import type { CollectionNode } from "./nodes.js";

/** Where a `PCollection` keeps its node. */
export const NODE: unique symbol = Symbol.for("beamline.node");
/** Where a `Root` keeps its graph. */
export const GRAPH: unique symbol = Symbol.for("beamline.graph");

/** Whether `value` is a `PCollection`. */
export function isCollection(value: unknown): value is PCollection<unknown> {
  return typeof value === "object" && value !== null && NODE in value;
}

/** The node behind a collection. */
export function nodeOf(collection: PCollection<unknown>): CollectionNode {
  if (isCollection(collection)) return (collection as unknown as { [NODE]: CollectionNode })[NODE];
  const got = GRAPH in Object(collection) ? "the root. Only a source is applied to that" : describeKind(collection);
  throw new BeamlineError("invalid-pipeline", `Expected a PCollection, but got ${got}.`);
}

/** The graph behind a root. */
export function graphOf(root: Root): Graph {
  if (typeof root === "object" && root !== null && GRAPH in root) return root[GRAPH] as Graph;
  const got = isCollection(root) ? "a PCollection" : describeKind(root);
  throw new BeamlineError("invalid-pipeline", `A source is applied to the root, as root.apply(...), not to ${got}.`);
}
