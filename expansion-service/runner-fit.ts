import type { ExpansionRequest, Pipeline } from "../proto/messages.js";
import { fromStruct } from "../proto/well-known.js";
import { isUnbounded } from "../runner-bridge/plan.js";
import {
  profileOf,
  RUNNER_NAMES,
  RUNNERS_APART,
  type RunnerName,
  type RunnerProfile,
  servingProfile,
} from "../runner-bridge/profiles.js";
import { rewritePipeline } from "../runner-bridge/rewrites/index.js";
import { PipelineEditor } from "../runner-bridge/rewrites/pipeline-editor.js";
import { BeamlineError } from "../sdk/errors.js";
import { CALLER_URN } from "../sdk/expansion/served-graph.js";
import type { Program } from "../sdk/graph/program.js";
import { ENVIRONMENT_ID } from "../sdk/graph/to-proto.js";
import type { SplittableParts } from "../sdk/splittable/splittable-parts.js";
import { refusalAnnotation } from "../sdk-harness/bundles/runner-refusal.js";
import { plainOptions } from "../sdk-harness/pipeline-options.js";

/** The runner that a request's options name by its class, as in `FlinkRunner`. `PortableRunner` could be any. */
export function callersRunner({ pipelineOptions }: ExpansionRequest): RunnerName | undefined {
  const given = String(plainOptions(fromStruct(pipelineOptions)).runner).toLowerCase();
  return RUNNER_NAMES.find((name) => given.endsWith(`${name}runner`));
}

/**
 * Rewrites a served transform for `runner`, or for any if that is unknown. Where the result would be wrong on another
 * runner, its steps are marked, so that a worker there fails with the reason.
 */
export function fitToRunner(
  pipeline: Pipeline,
  program: Program,
  runner: RunnerName | undefined,
  namespace: string,
): Pipeline {
  const profile = servingProfile(runner, isUnbounded(pipeline));
  const original = new PipelineEditor(pipeline, ENVIRONMENT_ID);
  if (runner === undefined && profile.failsToCheckpointSideInputs) refuseSideInputs(original);
  const fitted = new PipelineEditor(
    rewritePipeline(pipeline, profile, ENVIRONMENT_ID, namespace).pipeline,
    ENVIRONMENT_ID,
  );
  restoreOutputWindows(fitted, original);
  for (const other of RUNNERS_APART.filter((name) => name !== runner)) {
    const needed = profileOf(other, isUnbounded(pipeline));
    const trustsLatestWatermark = needed.trustsLatestWatermark && movesWatermarks(original, program);
    const gap = firstGap(pipeline, profile, { ...needed, trustsLatestWatermark });
    if (gap === undefined) continue;
    const why = Buffer.from(gap);
    for (const { transform } of fitted.steps().filter((step) => fitted.isOurs(step))) {
      transform.annotations = { ...transform.annotations, [refusalAnnotation(other)]: why };
    }
  }
  return fitted.finish();
}

/** What the rewrites for `served` leave undone of those that `needed` calls for. */
function firstGap(pipeline: Pipeline, served: RunnerProfile, needed: RunnerProfile): string | undefined {
  const { label } = needed;
  // Under one label, the same rewrite leaves the same note.
  const done = rewritePipeline(pipeline, { ...served, label }).notes;
  try {
    const missing = rewritePipeline(pipeline, needed).notes.find(
      ({ step, reason, isSpeedUp }) => !isSpeedUp && !done.some((note) => note.step === step && note.reason === reason),
    );
    if (missing === undefined) return undefined;
    const problem = `Step "${missing.step}" is served without a rewrite that it needs on ${label}`;
    return `${problem}: start its expansion service with --runner ${needed.runner}. The rewrite: ${missing.reason}`;
  } catch (error) {
    if (error instanceof BeamlineError && error.code === "unsupported") return error.message;
    throw error;
  }
}

/** Whether a splittable step may report a watermark. One that only reads a bounded source to its end does not. */
function movesWatermarks(editor: PipelineEditor, program: Program): boolean {
  return editor.parDos().some((step) => {
    const { restrictionCoderId, doFn } = step.payload;
    if (!restrictionCoderId || !editor.isOurs(step)) return false;
    const definition = program.step(doFn?.payload ?? new Uint8Array());
    const parts = definition.kind === "doFn" ? (definition.splittable as SplittableParts) : undefined;
    return parts?.watermark !== undefined || !editor.isBounded(editor.mainInput(step)) || parts?.unbounded === true;
  });
}

/** A rewrite may hide sessions from the runner, but the caller may group our outputs, and then needs them merged. */
function restoreOutputWindows(fitted: PipelineEditor, original: PipelineEditor): void {
  for (const { transform } of fitted.steps(CALLER_URN)) {
    for (const id of Object.values(transform.inputs ?? {})) {
      fitted.collection(id).windowingStrategyId = fitted.addStrategy(original.strategyOf(id));
    }
  }
}

/** The one form of a stream's side input that some runners can checkpoint is one that others cannot read. */
function refuseSideInputs(editor: PipelineEditor): void {
  const step = editor.parDos().find((each) => editor.isOurs(each) && each.payload.sideInputs)?.id;
  if (step === undefined) return;
  const problem = `Step "${step}" has a side input in a stream, which no one form serves on every runner`;
  throw new BeamlineError("unsupported", `${problem}. Start the service with --runner.`, { step });
}
