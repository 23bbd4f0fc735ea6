import { encodeMessage } from "../../../proto/codec.js";
import type { PCollection, ProcessBundleDescriptor, PTransform } from "../../../proto/messages.js";
import { TRANSFORM_URNS } from "../../../proto/urns.js";
import { CAPTURE_URN } from "../../../sdk/graph/capture.js";
import { type FusedSteps, isSplittable, isStateful } from "./fusion.js";
import type { Step, StepGraph } from "./step-graph.js";

/** The id of the transform through which a stage's elements come in. */
export const SOURCE_ID = "runner:source";

/** The id of the transform through which `collectionId` leaves its stage. A capture's sink keeps the capture's id. */
export function sinkIdOf(collectionId: string): string {
  return `runner:sink:${collectionId}`;
}

/** What a worker is told of a stage. Its data and state are at `url`. */
export function describeStage(
  graph: StepGraph,
  { root, steps, outputs }: FusedSteps,
  url: string,
): ProcessBundleDescriptor {
  const { coders } = graph;
  const [input = ""] = root.inputs;
  const endpoint = { url };

  function port(uniqueName: string, urn: string, collection: string, isWire: boolean): PTransform {
    const { coderId: own = "" } = graph.collection(collection);
    const coderId = coders.windowed(isWire ? coders.wire(own) : own, graph.strategyOf(collection));
    const payload = encodeMessage("RemoteGrpcPort", { apiServiceDescriptor: endpoint, coderId });
    const side = urn === TRANSFORM_URNS.dataSource ? "outputs" : "inputs";
    return { uniqueName, spec: { urn, payload }, [side]: { main: collection } };
  }

  const transforms: Record<string, PTransform> = {
    [SOURCE_ID]: port(SOURCE_ID, TRANSFORM_URNS.dataSource, input, true),
  };
  for (const step of steps) {
    const isCapture = step.transform.spec?.urn === CAPTURE_URN;
    transforms[step.id] = isCapture
      ? port(step.id, TRANSFORM_URNS.dataSink, step.inputs[0] ?? "", false)
      : withWireTimers(graph, step);
  }
  for (const output of outputs)
    transforms[sinkIdOf(output)] = port(sinkIdOf(output), TRANSFORM_URNS.dataSink, output, true);

  const pcollections: Record<string, PCollection> = {};
  for (const transform of Object.values(transforms)) {
    for (const id of [transform.inputs, transform.outputs].flatMap((ids = {}) => Object.values(ids))) {
      pcollections[id] = graph.collection(id);
    }
  }
  // Side inputs, state keys and residuals are coded by the collection's coder, not by a port's.
  for (const [tag, id] of Object.entries(root.transform.inputs ?? {})) {
    if (!Object.hasOwn(root.parDo?.sideInputs ?? {}, tag) && !isStateful(root) && !isSplittable(root)) continue;
    pcollections[id] = { ...graph.collection(id), coderId: coders.wire(graph.collection(id).coderId ?? "") };
  }

  const { windowingStrategies, environments } = graph.pipeline.components ?? {};
  return {
    id: root.id,
    transforms,
    pcollections,
    windowingStrategies,
    coders: coders.protos,
    environments,
    stateApiServiceDescriptor: endpoint,
    timerApiServiceDescriptor: endpoint,
  };
}

/** The stage that cuts down the restrictions of the splittable `step` when the job drains. */
export function truncationOf(graph: StepGraph, step: Step): FusedSteps {
  const id = `${step.id}/Truncate`;
  const [input = ""] = step.inputs;
  const output = graph.derive(id, input, graph.collection(input).coderId);
  const transform: PTransform = {
    ...step.transform,
    uniqueName: `${step.transform.uniqueName}/Truncate`,
    spec: { urn: TRANSFORM_URNS.sdfTruncateSizedRestrictions, payload: step.transform.spec?.payload },
    outputs: { main: output },
  };
  const root = { ...step, id, transform };
  return { root, steps: [root], outputs: [output] };
}

function withWireTimers({ coders }: StepGraph, { transform, parDo }: Step): PTransform {
  const families = Object.entries(parDo?.timerFamilySpecs ?? {});
  if (families.length === 0) return transform;
  const timerFamilySpecs = Object.fromEntries(
    families.map(([family, spec]) => [
      family,
      { ...spec, timerFamilyCoderId: coders.wire(spec.timerFamilyCoderId ?? "") },
    ]),
  );
  return {
    ...transform,
    spec: { ...transform.spec, payload: encodeMessage("ParDoPayload", { ...parDo, timerFamilySpecs }) },
  };
}
