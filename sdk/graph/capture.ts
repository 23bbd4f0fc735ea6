import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ByteWriter } from "../coders/byte-writer.js";
import type { Coder } from "../coders/coder.js";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeAll } from "../coders/encoding.js";
import { windowedValueCoder } from "../coders/standard.js";
import { BeamlineError, describeKind } from "../errors.js";
import type { BundleContext, ElementContext } from "../steps/context.js";
import { MAIN_TAG } from "../steps/definition.js";
import { addDoFn } from "../transforms/do-fn.js";
import type { ElementHeader, PaneInfo } from "../windowing/window.js";
import { isCollection, nodeOf } from "./handles.js";
import type { CollectionNode } from "./nodes.js";
import { windowCoderOf } from "./to-proto.js";

/** A leaf whose input the runner hands back to the submitter. Only the embedded runner knows it. */
export const CAPTURE_URN = "beamline:transform:capture:v1";

/** How the collections that `build` returns get back to a test. */
export interface CaptureRequest {
  /** Where workers leave a file for each bundle, `<capture's index>-<time>-<random>`. Absent if the runner captures. */
  readonly directory?: string;
}

/** An element with what travelled beside it. */
export type Captured = ElementHeader & { readonly value: unknown };

/** One collection that `build` returned. */
export interface Capture {
  /** Its key in the object that `build` returned; undefined if it returned just this. */
  readonly key: string | undefined;
  readonly transformId: string;
  decode(bytes: Uint8Array): Captured[];
}

/** Ends each collection in `result`, which is one or an object of them, in a step that captures it. */
export function addCaptures(result: unknown, { directory }: CaptureRequest): Capture[] {
  const named = typeof result === "object" && result !== null ? Object.entries(result) : [];
  if (!isCollection(result) && (named.length === 0 || !named.every(([, value]) => isCollection(value)))) {
    throw new BeamlineError(
      "invalid-pipeline",
      `To be collected, build must return a PCollection or an object of them; it returned ${describeKind(result)}.`,
    );
  }
  return (isCollection(result) ? [[undefined, result] as const] : named).map(([key, collection], index) => {
    const node = nodeOf(collection);
    const name = node.graph.claimName(undefined, key === undefined ? "Collect" : `Collect:${key}`);
    const coder: Coder<Captured> = windowedValueCoder(node.coder ?? defaultCoder, windowCoderOf(node.windowing));
    if (directory === undefined) {
      const spec = () => ({ urn: CAPTURE_URN });
      node.graph.addStep({ name, inputs: { [MAIN_TAG]: node }, outputs: {}, spec, inHarness: false });
    } else {
      addFileCapture(node, name, coder, join(directory, `${index}-`));
    }
    return { key, transformId: name, decode: (bytes) => decodeAll(coder, bytes) };
  });
}

function addFileCapture(node: CollectionNode, name: string, coder: Coder<Captured>, prefix: string): void {
  addDoFn(node, name, {
    setup: () => new ByteWriter(),
    process(value: unknown, { instance, timestamp, window, pane }: ElementContext<unknown, ByteWriter>) {
      coder.encode({ value, timestamp, windows: [window], pane: pane as PaneInfo }, instance);
    },
    finishBundle({ instance }: BundleContext<ByteWriter>) {
      if (instance.length > 0)
        writeFileSync(`${prefix}${String(process.hrtime.bigint()).padStart(20, "0")}-${randomUUID()}`, instance.take());
    },
  });
}
