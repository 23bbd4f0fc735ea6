import { decodeMessage } from "../../proto/codec.js";
import { TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { BeamlineError, invalidStep } from "../../sdk/errors.js";
import { PROFILES, type RunnerProfile } from "../profiles.js";
import type { PipelineEditor, Step } from "./pipeline-editor.js";

/** Something that no rewrite can supply where a runner lacks it. */
interface Feature {
  /** Completes "Step X uses ...". */
  readonly name: string;
  usedBy(editor: PipelineEditor): Step | undefined;
  servedBy(profile: RunnerProfile): boolean;
}

const FEATURES: readonly Feature[] = [
  {
    name: "testStream",
    usedBy: (editor) => editor.steps(TRANSFORM_URNS.testStream)[0],
    servedBy: (profile) => profile.testStream,
  },
  {
    name: "a testStream that waits",
    usedBy: waitingTestStream,
    servedBy: (profile) => profile.testStream && profile.testStreamLacks !== "waits",
  },
  {
    name: "a second testStream",
    usedBy: (editor) => editor.steps(TRANSFORM_URNS.testStream)[1],
    servedBy: (profile) => profile.testStream && profile.testStreamLacks !== "several",
  },
  {
    name: "an unbounded collection",
    usedBy: (editor) =>
      editor
        .steps()
        .find(({ transform }) => Object.values(transform.outputs ?? {}).some((id) => !editor.isBounded(id))),
    servedBy: (profile) => profile.unbounded,
  },
  {
    name: "a side input in a splittable step",
    usedBy: (editor) =>
      editor
        .parDos()
        .find(
          (step) =>
            editor.isOurs(step) &&
            step.payload.restrictionCoderId &&
            Object.keys(step.payload.sideInputs ?? {}).length > 0,
        ),
    servedBy: (profile) => !profile.losesRestrictionsWithSideInputs,
  },
  {
    name: "state in a stream's windows with allowedLateness",
    usedBy: (editor) =>
      editor.parDos().find((step) => {
        const input = editor.mainInput(step);
        const { windowFn, allowedLateness } = editor.strategyOf(input);
        const takesLateElements = !editor.isBounded(input) && allowedLateness && windowFn?.urn !== WINDOW_URNS.global;
        return takesLateElements && Object.keys(step.payload.stateSpecs ?? {}).length > 0;
      }),
    servedBy: (profile) => profile.unbounded && !profile.dropsStateAtWindowEnd,
  },
  {
    name: "an unbounded side input in windows",
    usedBy: (editor) =>
      editor.parDos().find((step) => {
        const sides = Object.keys(step.payload.sideInputs ?? {}).map((tag) => step.transform.inputs?.[tag] ?? "");
        const isWindowed = (id: string): boolean => editor.strategyOf(id).windowFn?.urn !== WINDOW_URNS.global;
        return editor.isOurs(step) && sides.some((id) => !editor.isBounded(id) && isWindowed(id));
      }),
    servedBy: (profile) => profile.unbounded && !profile.hidesLaterSideWindows,
  },
];

/** A test stream that moves processing time, if the pipeline has one. */
export function waitingTestStream(editor: PipelineEditor): Step | undefined {
  return editor.steps(TRANSFORM_URNS.testStream).find(({ transform }) => {
    const { events = [] } = decodeMessage("TestStreamPayload", transform.spec?.payload);
    return events.some(({ processingTimeEvent }) => processingTimeEvent);
  });
}

/** The error for a step that `profile` cannot run. It names the runners that can. */
export function unsupported(
  step: Step,
  feature: string,
  profile: RunnerProfile,
  servedBy: (profile: RunnerProfile) => boolean,
): BeamlineError {
  const name = step.transform.uniqueName ?? step.id;
  const others = Object.values(PROFILES)
    .filter(servedBy)
    .map(({ label }) => label);
  const list = new Intl.ListFormat("en", { type: "disjunction" }).format(others);
  const message = `Step "${name}" uses ${feature}, which ${profile.label} cannot serve. Run it on ${list}.`;
  return new BeamlineError("unsupported", message, { step: name });
}

/** Refuses a pipeline that needs what `profile` lacks. */
export function refuseUnsupported(editor: PipelineEditor, profile: RunnerProfile): void {
  for (const { name, usedBy, servedBy } of FEATURES) {
    const step = servedBy(profile) ? undefined : usedBy(editor);
    if (step) throw unsupported(step, name, profile, servedBy);
  }
}

/** Refuses a grouping that could never give a result. Only after expansion is it known which collections have no end. */
export function refuseEndlessGroupings(editor: PipelineEditor): void {
  const groupings: readonly (string | undefined)[] = [TRANSFORM_URNS.combinePerKey, TRANSFORM_URNS.groupByKey];
  for (const step of editor.steps().filter(({ transform }) => groupings.includes(transform.spec?.urn))) {
    const input = editor.mainInput(step);
    const { windowFn, trigger } = editor.strategyOf(input);
    if (!editor.isBounded(input) && windowFn?.urn === WINDOW_URNS.global && trigger?.default) {
      throw invalidStep(
        step.transform.uniqueName ?? step.id,
        "groups an unbounded collection in the global window, so it would wait for ever. " +
          'Add .window(fixedWindows("1m")) or a trigger before it.',
      );
    }
  }
}
