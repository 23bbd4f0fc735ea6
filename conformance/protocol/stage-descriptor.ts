import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { Coder, Pipeline, ProcessBundleDescriptor, PTransform } from "../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../proto/urns.js";

/** The transform id of a stage's source. Each sink has the id of its collection, after `"sink "`. */
export const SOURCE_ID = "source";

/**
 * Fuses some of a pipeline's steps, as a runner would. The first one's main input comes from the source, and each
 * output that none of them reads goes to a sink. Every channel is at `url`.
 */
export function fuseSteps(pipeline: Pipeline, stepNames: readonly string[], url: string): ProcessBundleDescriptor {
  const {
    transforms: all = {},
    pcollections = {},
    windowingStrategies = {},
    coders: declared,
  } = pipeline.components ?? {};
  const coders: Record<string, Coder> = { ...declared };
  const steps = stepNames.map((name): [string, PTransform] => {
    const step = all[name];
    if (!step) throw new Error(`The pipeline has no step "${name}", only ${Object.keys(all).join(", ")}.`);
    return [name, structuredClone(step)];
  });

  function port(urn: string, collectionId: string): PTransform["spec"] {
    const { coderId = "", windowingStrategyId = "" } = pcollections[collectionId] ?? {};
    const { windowCoderId = "" } = windowingStrategies[windowingStrategyId] ?? {};
    const id = `wire ${collectionId}`;
    coders[id] = { spec: { urn: CODER_URNS.windowedValue }, componentCoderIds: [coderId, windowCoderId] };
    return { urn, payload: encodeMessage("RemoteGrpcPort", { apiServiceDescriptor: { url }, coderId: id }) };
  }

  const input = steps[0]?.[1].inputs?.main ?? "";
  const read = new Set(steps.flatMap(([, { inputs = {} }]) => Object.values(inputs)));
  const sinks = steps
    .flatMap(([, { outputs = {} }]) => Object.values(outputs))
    .filter((id) => !read.has(id))
    .map((id) => [`sink ${id}`, { spec: port(TRANSFORM_URNS.dataSink, id), inputs: { in: id } }]);
  const source: PTransform = { spec: port(TRANSFORM_URNS.dataSource, input), outputs: { out: input } };
  return {
    id: stepNames.join(" + "),
    transforms: Object.fromEntries([[SOURCE_ID, source], ...steps, ...sinks]),
    pcollections: structuredClone(pcollections),
    windowingStrategies,
    coders,
    stateApiServiceDescriptor: { url },
    timerApiServiceDescriptor: { url },
  };
}

/** The id of the coder on a source's or a sink's stream. */
export function portCoderId(descriptor: ProcessBundleDescriptor, transformId: string): string {
  return decodeMessage("RemoteGrpcPort", descriptor.transforms?.[transformId]?.spec?.payload).coderId ?? "";
}
