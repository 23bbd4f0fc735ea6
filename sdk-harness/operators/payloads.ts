import { decodeMessage } from "../../proto/codec.js";
import type { FunctionSpec, ParDoPayload, PTransform } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Program } from "../../sdk/graph/program.js";
import { JOINT_WATERMARK_URN } from "../../sdk/splittable/splittable-parts.js";
import { GROUPED_STATE_URN } from "../../sdk/state/hidden-state.js";
import { type CombineStep, type DoFnStep, STEP_URNS, type StepDefinition } from "../../sdk/steps/definition.js";

const PAR_DO_URNS: ReadonlySet<string | undefined> = new Set([
  TRANSFORM_URNS.parDo,
  TRANSFORM_URNS.sdfPairWithRestriction,
  TRANSFORM_URNS.sdfSplitAndSizeRestrictions,
  TRANSFORM_URNS.sdfProcessSizedElementAndRestrictions,
  TRANSFORM_URNS.sdfTruncateSizedRestrictions,
]);

const COMBINE_URNS: ReadonlySet<string | undefined> = new Set([
  TRANSFORM_URNS.combinePerKeyPrecombine,
  TRANSFORM_URNS.combinePerKeyMergeAccumulators,
  TRANSFORM_URNS.combinePerKeyExtractOutputs,
  TRANSFORM_URNS.combinePerKeyConvertToAccumulators,
  TRANSFORM_URNS.combineGroupedValues,
]);

const USER_CODE_URNS: ReadonlySet<string | undefined> = new Set([
  ...Object.values(STEP_URNS),
  GROUPED_STATE_URN,
  JOINT_WATERMARK_URN,
]);

interface Located {
  readonly transform: PTransform;
  readonly program: Program;
}

/** The payload of a ParDo or of one of a splittable ParDo's parts. Empty for any other transform. */
export function parDoPayloadOf({ transform: { spec } }: Pick<Located, "transform">): ParDoPayload {
  return PAR_DO_URNS.has(spec?.urn) ? decodeMessage("ParDoPayload", spec?.payload) : {};
}

/** The user's code behind a transform, if it has any. */
export function stepOf(site: Located): StepDefinition | undefined {
  const { urn, payload = new Uint8Array() } = functionOf(site) ?? {};
  return USER_CODE_URNS.has(urn) ? site.program.step(payload) : undefined;
}

/** The user's step behind a ParDo. */
export function doFnStepOf(site: Located): DoFnStep {
  const step = stepOf(site);
  if (step?.kind === "doFn") return step;
  throw unknownFunction(site);
}

/** The user's function behind any part of a combine. */
export function combineStepOf(site: Located): CombineStep {
  const step = stepOf(site);
  if (step?.kind === "combineFn") return step;
  throw unknownFunction(site);
}

/** The error for a transform whose function belongs to another SDK, or to another version of this one. */
export function unknownFunction(site: Located): BeamlineError {
  const urn = functionOf(site)?.urn ?? site.transform.spec?.urn;
  return new BeamlineError("unsupported", `A Beamline worker cannot run "${urn}".`);
}

function functionOf(site: Located): FunctionSpec | undefined {
  const { urn, payload } = site.transform.spec ?? {};
  if (COMBINE_URNS.has(urn)) return decodeMessage("CombinePayload", payload).combineFn;
  if (urn === TRANSFORM_URNS.windowInto) return decodeMessage("WindowIntoPayload", payload).windowFn;
  return parDoPayloadOf(site).doFn;
}
