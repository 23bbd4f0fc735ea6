import { createHash } from "node:crypto";
import { encodeMessage } from "../../proto/codec.js";
import type { Environment, ExpansionResponse, Pipeline } from "../../proto/messages.js";
import { defaultCoder } from "../../sdk/coders/default-coder.js";
import { decodeFromBytes } from "../../sdk/coders/encoding.js";
import { BeamlineError, invalidStep } from "../../sdk/errors.js";
import { EXTERNAL_URN, type ExternalDeclaration } from "../../sdk/expansion/external-step.js";
import type { Program } from "../../sdk/graph/program.js";
import { ENVIRONMENT_ID } from "../../sdk/graph/to-proto.js";
import { PipelineEditor } from "../rewrites/pipeline-editor.js";
import { connectOutputs } from "./connect-outputs.js";
import { chooseEnvironment, workerPoolOf } from "./environment-choice.js";
import type { Discovery } from "./expansion-client.js";
import { type ExternalStep, expansionRequest, namespaceOf } from "./expansion-request.js";
import { mergeExpansion } from "./merge-expansion.js";
import type { OpenService, ServicePool } from "./service-pool.js";
import { withoutFrames } from "./stack-trace.js";

/**
 * Expands every external step of `pipeline`. `program` knows how our steps want to read their outputs. `namespace` is
 * that of the expansion which this one is part of, if any.
 */
export async function expandSteps(
  pipeline: Pipeline,
  program: Program,
  services: ServicePool,
  namespace = "",
): Promise<{ pipeline: Pipeline; classPath: string[] }> {
  const editor = new PipelineEditor(pipeline, ENVIRONMENT_ID);
  const steps = editor.steps(EXTERNAL_URN).map((step): ExternalStep => {
    const declaration = decodeFromBytes(defaultCoder, step.transform.spec?.payload ?? new Uint8Array());
    return { ...step, declaration: declaration as ExternalDeclaration, namespace: namespace + namespaceOf(step.id) };
  });
  // All at once, since each takes seconds to start.
  const opened = await Promise.all(steps.map((step) => forStep(step, services.open(step.declaration.service))));
  const environments = new Map(Object.entries(pipeline.components?.environments ?? {}));
  const requirements = new Set(pipeline.requirements);

  for (const [index, step] of steps.entries()) {
    const service = opened[index] as OpenService;
    const { response, sentIds } = await forStep(step, ask(editor, step, service, services.options.signal));
    const outputs = await mergeExpansion(editor, step, response, async (id) => {
      if (sentIds.includes(id)) return id;
      const offered = response.components?.environments?.[id];
      if (!offered) throw invalidStep(step.id, `was expanded into steps whose environment "${id}" is not defined.`);
      const environment = await forStep(step, settleEnvironment(offered, step, service, services));
      // Named by content, so that steps that could share a worker and its files do.
      const shared = `external-${createHash("sha256").update(encodeMessage("Environment", environment)).digest("hex").slice(0, 12)}`;
      environments.set(shared, environment);
      return shared;
    });
    connectOutputs(editor, step, outputs, program);
    for (const urn of response.requirements ?? []) requirements.add(urn);
  }

  const edited = editor.finish();
  const components = { ...edited.components, environments: Object.fromEntries(environments) };
  return {
    pipeline: { ...edited, components, requirements: [...requirements] },
    classPath: [...new Set(opened.flatMap(({ classPath }) => classPath))],
  };
}

async function ask(
  editor: PipelineEditor,
  step: ExternalStep,
  { client }: OpenService,
  signal: AbortSignal | undefined,
): Promise<{ response: ExpansionResponse; sentIds: string[] }> {
  const { call } = step.declaration;
  const mayBeListed = call.kind === "named" && !(call.config instanceof Uint8Array);
  const discovery = mayBeListed ? await client.discover(signal) : undefined;
  const listed = discovery?.transforms.get(call.id);
  const request = expansionRequest(editor, step, listed);
  const response = await client.expand(request, signal);
  if (response.error || !response.transform) {
    const hint = discovery && !listed ? unlistedHint(call.id, discovery) : "";
    throw invalidStep(
      step.id,
      `could not be expanded as ${call.id}: ${withoutFrames(response.error ?? "no answer")}${hint}`,
    );
  }
  return { response, sentIds: Object.keys(request.components?.environments ?? {}) };
}

function unlistedHint(id: string, { transforms, error }: Discovery): string {
  if (error) return `\nThe service could not list its schema transforms: ${error}`;
  if (transforms.size === 0) return "";
  return `\n${id} was tried as a plain URN, as it is none of the service's schema transforms; \`beamline discover\` lists those.`;
}

async function settleEnvironment(
  offered: Environment,
  step: ExternalStep,
  { client: { address }, child }: OpenService,
  services: ServicePool,
): Promise<Environment> {
  const { localWorkers, signal } = services.options;
  const override = step.declaration.environment;
  const chosen = chooseEnvironment(offered, { step: step.id, service: address, localWorkers, override });
  // A service of ours that runs its own steps has all their code already.
  if (child && workerPoolOf(chosen) === address) return { ...chosen, dependencies: [] };
  return { ...chosen, dependencies: await services.artifacts.retrieve(address, chosen.dependencies ?? [], signal) };
}

/** Names the step in a failure that does not name one yet. */
async function forStep<T>({ id }: ExternalStep, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (cause) {
    if (!(cause instanceof BeamlineError) || cause.step !== undefined) throw cause;
    throw new BeamlineError(cause.code, `Step "${id}" cannot be expanded. ${cause.message}`, { step: id, cause });
  }
}
