import { createHash } from "node:crypto";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { Coder } from "../coders/coder.js";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { bytesCoder } from "../coders/standard.js";
import { describeKind, invalidStep, messageOf } from "../errors.js";
import type { Graph } from "../graph/graph.js";
import type { CollectionNode } from "../graph/nodes.js";
import { MAIN_TAG } from "../steps/definition.js";
import { defaultWindowing } from "../windowing/strategy.js";
import { addDoFn, type DoFnOutputs } from "./do-fn.js";

/** Adds Beam's one primitive source: a single empty element. */
export function addImpulse(graph: Graph, name: string): CollectionNode {
  return graph.addStep({
    name,
    inputs: {},
    outputs: { [MAIN_TAG]: { bounded: true, windowing: defaultWindowing(), coder: bytesCoder } },
    spec: () => ({ urn: TRANSFORM_URNS.impulse }),
    inHarness: false,
  })[MAIN_TAG];
}

/** Adds a collection of `values`. They are not in the pipeline proto: workers get them by running `build`. */
export function addCreate(graph: Graph, name: string, values: Iterable<unknown>): CollectionNode {
  if (typeof values !== "object" || values === null || !(Symbol.iterator in values)) {
    throw invalidStep(name, `needs an array or another iterable of elements; got ${describeKind(values)}.`);
  }
  const given = [...values];
  let encoded: Uint8Array[] | undefined;
  const coder = (): Coder<unknown> => outputs[MAIN_TAG].coder ?? defaultCoder;

  // Encoding waits until `withCoder` has had its chance. Each run then decodes a fresh copy, as any source would.
  function encodeAll(): Uint8Array[] {
    encoded ??= given.map((value, index) => {
      try {
        return encodeToBytes(coder(), value);
      } catch (error) {
        throw invalidStep(name, `cannot encode its element at index ${index}. ${messageOf(error)}`);
      }
    });
    return encoded;
  }
  function* process(): Generator<unknown> {
    for (const bytes of encodeAll()) yield decodeFromBytes(coder(), bytes);
  }
  const fingerprint = (): Uint8Array =>
    encodeAll()
      .reduce((hash, bytes) => hash.update(bytes), createHash("sha256"))
      .digest();

  const impulse = addImpulse(graph, `${name}:Impulse`);
  const outputs: DoFnOutputs = addDoFn(impulse, name, { process }, { fingerprint });
  return outputs[MAIN_TAG];
}
