import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { PipelineEditor } from "../rewrites/pipeline-editor.js";
import { codersWithin } from "./expansion-request.js";

/** How Python marks a value, and a row's field, whose type it could not work out. */
const PICKLED_URN = "beam:coder:pickled_python:v1";
const UNTYPED_FIELD_URN = "beam:logical:pythonsdk_any:v1";

/** These pass their input's bytes on, so their output's coder is not free to change. */
const RUNNER_STEPS: readonly (string | undefined)[] = [TRANSFORM_URNS.flatten, TRANSFORM_URNS.groupByKey];

/**
 * Has Python write the collection `id` with the coder `declaredId`, if it would otherwise pickle any part. Asking in the
 * request is not enough: Python prefers its own guess, even one such as "a pair of bytes and anything".
 */
export function declarePythonOutput(editor: PipelineEditor, id: string, declaredId: string | undefined): void {
  const collection = editor.collection(id);
  const pickles = Object.values(codersWithin(editor.coders, [collection.coderId])).some(
    ({ spec }) => spec?.urn === PICKLED_URN || Buffer.from(spec?.payload ?? []).includes(UNTYPED_FIELD_URN),
  );
  const producer = editor
    .steps()
    .find(({ transform }) => !transform.subtransforms && Object.values(transform.outputs ?? {}).includes(id));
  if (pickles && !RUNNER_STEPS.includes(producer?.transform.spec?.urn)) collection.coderId = declaredId;
}
