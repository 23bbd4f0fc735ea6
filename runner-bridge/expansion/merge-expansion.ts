import type { ExpansionResponse, PTransform } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { PipelineEditor, Step } from "../rewrites/pipeline-editor.js";

/** The outputs of a step before and after its expansion, as collection ids by tag. */
export interface ExpandedOutputs {
  readonly declared: Readonly<Record<string, string>>;
  readonly actual: Readonly<Record<string, string>>;
}

/**
 * Puts a service's answer in the place of `step`. Ids stay as the service gave them, since payloads that we cannot read
 * may hold them. Only environments, which no payload names, get the id that `environmentFor` gives.
 */
export async function mergeExpansion(
  editor: PipelineEditor,
  step: Step,
  { components = {}, transform: root = {} }: ExpansionResponse,
  environmentFor: (id: string) => Promise<string>,
): Promise<ExpandedOutputs> {
  const environments = new Map<string, string>();
  async function placed<Part extends { environmentId?: string }>(part: Part): Promise<Part> {
    const id = part.environmentId;
    if (id === undefined) return part;
    environments.set(id, environments.get(id) ?? (await environmentFor(id)));
    return { ...part, environmentId: environments.get(id) };
  }
  const broken = (problem: string): BeamlineError =>
    new BeamlineError("protocol", `Step "${step.id}" was expanded by a faulty service: ${problem}.`, { step: step.id });

  // Walking from the root leaves out the stand-in producers that we sent.
  async function adopt(transform: PTransform): Promise<PTransform> {
    for (const id of transform.subtransforms ?? []) {
      const part = components.transforms?.[id];
      if (!part) throw broken(`its part "${id}" is not defined`);
      if (Object.hasOwn(editor.transforms, id)) throw broken(`the id "${id}" is taken, and outside its namespace`);
      editor.transforms[id] = part;
      editor.transforms[id] = await adopt(part);
    }
    return placed(transform);
  }

  // What we sent comes back too, perhaps reworded; ours stands.
  for (const [id, coder] of Object.entries(components.coders ?? {})) editor.coders[id] ??= coder;
  for (const [id, collection] of Object.entries(components.pcollections ?? {})) editor.pcollections[id] ??= collection;
  for (const [id, strategy] of Object.entries(components.windowingStrategies ?? {})) {
    editor.windowingStrategies[id] ??= await placed(strategy);
  }
  const declared = step.transform.outputs ?? {};
  editor.transforms[step.id] = { ...(await adopt(root)), uniqueName: step.id };
  return { declared, actual: root.outputs ?? {} };
}
