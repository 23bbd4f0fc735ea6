import { createHash } from "node:crypto";
import { encodeMessage } from "../../proto/codec.js";
import type { Pipeline } from "../../proto/messages.js";
import { invalidStep } from "../errors.js";
import type { Graph } from "./graph.js";
import { allSteps } from "./nodes.js";

/** Each step's name with a digest of what it is, in the order in which `build` added them. */
export type Fingerprint = readonly (readonly [name: string, digest: string])[];

/** Digests each step of `graph`, which `pipeline` was written from: its wiring, coders, windows and code. */
export function fingerprintOf(graph: Graph, pipeline: Pipeline): Fingerprint {
  const { transforms = {}, pcollections = {} } = pipeline.components ?? {};
  const steps = [...allSteps(graph.steps)].filter((step) => step.spec && !step.submissionOnly);
  return steps.map((step) => {
    const hash = createHash("sha256").update(encodeMessage("PTransform", transforms[step.name] ?? {}));
    for (const { id } of Object.values(step.outputs)) hash.update(encodeMessage("PCollection", pcollections[id] ?? {}));
    hash.update(step.fingerprint?.() ?? "");
    return [step.name, hash.digest("base64url").slice(0, 12)];
  });
}

/** Names the first step at which a worker's graph differs from the submitted one. */
export function checkFingerprint(submitted: Fingerprint, rebuilt: Fingerprint): void {
  const cure =
    "build runs again on every worker and must add the same steps, so read the clock, the environment, files and " +
    "random numbers through root.once(name, fn).";
  const submittedDigests = new Map(submitted);
  const rebuiltDigests = new Map(rebuilt);
  for (const [name, digest] of submitted) {
    const found = rebuiltDigests.get(name);
    if (found === undefined) throw invalidStep(name, `was submitted, but is missing on the worker. ${cure}`);
    if (found !== digest) throw invalidStep(name, `came out differently on the worker. ${cure}`);
  }
  const [extra] = rebuilt.find(([name]) => !submittedDigests.has(name)) ?? [];
  if (extra !== undefined) throw invalidStep(extra, `exists on the worker, but was not submitted. ${cure}`);
}
