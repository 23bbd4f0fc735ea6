import { createHash } from "node:crypto";
import { encodeMessage } from "../../proto/codec.js";
import type { Coder, ExpansionRequest, FunctionSpec, PTransform, SchemaTransformConfig } from "../../proto/messages.js";
import { ENVIRONMENT_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { invalidStep, messageOf } from "../../sdk/errors.js";
import type { ExternalDeclaration } from "../../sdk/expansion/external-step.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import type { PipelineEditor, Step } from "../rewrites/pipeline-editor.js";
import { callSpec } from "./call-payload.js";

/** A step that stands for another SDK's transform. */
export interface ExternalStep extends Step {
  readonly declaration: ExternalDeclaration;
  readonly namespace: string;
}

/** The start of every id in a step's expansion. Runners keep state under those ids, so it follows from the name alone. */
export function namespaceOf(name: string): string {
  return `external_${createHash("sha256").update(name).digest("hex").slice(0, 12)}_`;
}

/** The coders `ids`, with all that they are made of. */
export function codersWithin(
  all: Readonly<Record<string, Coder>>,
  ids: readonly (string | undefined)[],
): Record<string, Coder> {
  const found = new Map<string, Coder>();
  const visit = (id: string | undefined): void => {
    const coder = id === undefined || found.has(id) ? undefined : all[id];
    if (id === undefined || !coder) return;
    found.set(id, coder);
    coder.componentCoderIds?.forEach(visit);
  };
  ids.forEach(visit);
  return Object.fromEntries(found);
}

/** What to ask a service for `step`. `listed` is what its discovery said of that transform. */
export function expansionRequest(
  editor: PipelineEditor,
  step: ExternalStep,
  listed: SchemaTransformConfig | undefined,
): ExpansionRequest {
  const inputs = inputsOf(step, listed);
  const ids = [...new Set(Object.values(inputs))];
  const strategies = ids.map((id) => [editor.collection(id).windowingStrategyId ?? "", editor.strategyOf(id)] as const);
  // Python's service looks for each input's producer.
  const producers = ids.map((id, index): [string, PTransform] => [
    `impulse_${index}`,
    { uniqueName: `impulse_${index}`, spec: { urn: TRANSFORM_URNS.impulse }, outputs: { out: id } },
  ]);
  // A transform behind a plain URN may need to be told its output's type. The other kinds decide for themselves.
  const { call, taggedOutputs, typedOutputs } = step.declaration;
  const isPlain = call.kind === "named" && !listed;
  const typed = isPlain && !taggedOutputs && typedOutputs.length > 0 ? step.transform.outputs?.[MAIN_TAG] : undefined;
  const outputCoder = typed && editor.collection(typed).coderId;
  // Services insist that a strategy's environment exists, and never use it.
  const unused = {
    urn: ENVIRONMENT_URNS.docker,
    payload: encodeMessage("DockerPayload", { containerImage: "unused" }),
  };
  return {
    namespace: step.namespace,
    transform: { uniqueName: step.id, spec: specOf(step, listed), inputs },
    outputCoderRequests: outputCoder ? { 0: outputCoder } : {},
    components: {
      transforms: Object.fromEntries(producers),
      pcollections: Object.fromEntries(ids.map((id) => [id, editor.collection(id)])),
      windowingStrategies: Object.fromEntries(strategies),
      coders: codersWithin(editor.coders, [
        ...ids.map((id) => editor.collection(id).coderId),
        ...strategies.map(([, { windowCoderId }]) => windowCoderId),
        outputCoder,
      ]),
      environments: Object.fromEntries(
        strategies.flatMap(([, { environmentId }]) => (environmentId ? [[environmentId, unused]] : [])),
      ),
    },
  };
}

function specOf({ id, declaration }: ExternalStep, listed: SchemaTransformConfig | undefined): FunctionSpec {
  try {
    return callSpec(declaration.call, listed);
  } catch (error) {
    throw invalidStep(id, `has a wrong configuration for ${declaration.call.id}. ${messageOf(error)}`);
  }
}

/** A lone input takes whatever tag the transform has for it. */
function inputsOf(
  { transform, declaration }: ExternalStep,
  listed: SchemaTransformConfig | undefined,
): Record<string, string> {
  const { inputs = {} } = transform;
  const [id] = Object.values(inputs);
  const [tag, another] = listed?.inputPcollectionNames ?? [];
  return declaration.taggedInputs || id === undefined || tag === undefined || another !== undefined
    ? inputs
    : { [tag]: id };
}
