import type { Pipeline } from "../../proto/messages.js";
import { ENVIRONMENT_ID } from "../../sdk/graph/to-proto.js";
import type { RunnerProfile } from "../profiles.js";
import { countElementsOnce } from "./count-once.js";
import { delayEventTimers } from "./delay-event-timers.js";
import { dropExpiredElements } from "./drop-expired-elements.js";
import { dropPhantomPanes } from "./drop-phantom-panes.js";
import { checkDurability } from "./durability.js";
import { giveFinalPanes } from "./final-panes.js";
import { gatherSideInputs } from "./gather-side-inputs.js";
import { groupInHarness } from "./group-in-harness.js";
import { groupStatefulSteps } from "./group-stateful-steps.js";
import { addHiddenState } from "./hidden-state.js";
import { hideWindowFns } from "./hide-window-fns.js";
import { joinWatermarks } from "./join-watermarks.js";
import { liftCombiners } from "./lift-combiners.js";
import { packSideInputs } from "./pack-side-inputs.js";
import { packGroups, packStatefulInput } from "./pack-values.js";
import { PipelineEditor, type RewriteNote } from "./pipeline-editor.js";
import { refuseEndlessGroupings, refuseUnsupported } from "./refusals.js";
import { refuseEndlessSideInputs } from "./refuse-side-inputs.js";
import { spreadRestrictions } from "./spread-restrictions.js";

/** Fills one gap of the runner that `profile` describes, or throws if the pipeline cannot run there. */
export type Rewrite = (editor: PipelineEditor, profile: RunnerProfile) => void;

/** In order: each sees what those before it made. */
const REWRITES: readonly Rewrite[] = [
  refuseEndlessGroupings,
  refuseUnsupported,
  refuseEndlessSideInputs,
  checkDurability,
  giveFinalPanes,
  groupInHarness,
  hideWindowFns,
  groupStatefulSteps,
  addHiddenState,
  delayEventTimers,
  dropExpiredElements,
  packSideInputs,
  spreadRestrictions,
  joinWatermarks,
  packGroups,
  packStatefulInput,
  gatherSideInputs,
  // Late, since the others may add or change combines.
  liftCombiners,
  dropPhantomPanes,
  countElementsOnce,
];

/** Makes a pipeline, whose steps from other SDKs are expanded already, fit for a runner. */
export function rewritePipeline(
  pipeline: Pipeline,
  profile: RunnerProfile,
  environmentId: string = ENVIRONMENT_ID,
  coderIdPrefix = "",
): { pipeline: Pipeline; notes: readonly RewriteNote[] } {
  const editor = new PipelineEditor(pipeline, environmentId, coderIdPrefix);
  for (const rewrite of REWRITES) rewrite(editor, profile);
  return { pipeline: editor.finish(), notes: editor.notes };
}
