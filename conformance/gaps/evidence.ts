import type { Versions } from "../../runner-bridge/launchers/versions.js";
import type { ProfileName } from "../../runner-bridge/profiles.js";
import type { Case } from "../case.js";
import { caseCalled } from "../cases/index.js";
import type { Gap } from "./gaps.js";
import * as cases from "./probe-cases.js";

/** A case that goes wrong when a gap is declared closed. */
export interface Probe {
  readonly case: Case;
  /** How it goes wrong, so that a failure of another cause does not pass for the gap. */
  readonly symptom: RegExp;
  /** Other gaps for which the case would be refused. */
  readonly despite?: readonly Gap[];
}

/** Why we believe what a profile says that its runner lacks. */
export interface Evidence {
  /** The releases that the reasons were checked against. Pinning others fails a test until they are checked again. */
  readonly checkedWith: Partial<Versions>;
  /** For each gap a probe, or the reason why it has none. */
  readonly gaps: { readonly [Field in Gap]?: Probe | string };
}

const OWN_WINDOWS = caseCalled("one's own windows may overlap, share an end, or drop an element");
const OWN_MERGING_WINDOWS = caseCalled("one's own windows merge");
const FINALIZATION = caseCalled("a bundle's callback runs once the runner has stored its output");
const STABLE_INPUT = caseCalled("a step with stable input gets every element once, in its window");
const UNBOUNDED_SOURCE = caseCalled("a wall-clock watermark closes a window that no later output follows");
const SOURCE_WITH_SIDE_INPUT = caseCalled("a source reads a side input, to make its restriction and to process it");

const ON_JAVA: Evidence["gaps"] = {
  takesAnyWindowFn: { case: OWN_WINDOWS, symptom: /unsupported WindowFn/ },
  liftsCombiners: "Only speed depends on it: Java's runners fuse a combine's parts, and shuffle every value.",
};

const ON_JAVA_IN_BATCH: Evidence["gaps"] = {
  ...ON_JAVA,
  finalizes: { case: FINALIZATION, symptom: /support bundle finalization/ },
  stableInput: "It shows only when a lost machine's shuffle is computed again, which takes a cluster.",
  keepsRestrictionsTogether: "Only speed depends on it: Java's expansion of a splittable step has no shuffle.",
};

const OTHER_TRANSLATOR = "Such a pipeline makes Flink stream, so it never meets the batch translator.";
const NEVER_RUN = "Dataflow has not been run, and has no release to pin.";

/** The evidence for every gap of every profile. */
export const EVIDENCE: Readonly<Record<ProfileName, Evidence>> = {
  embedded: {
    checkedWith: {},
    gaps: {
      liftsCombiners: "It is our own runner, and leaves this to the rewrite that the others need too.",
      stableInput: "It is our own runner, and has no checkpoints to wait for.",
    },
  },
  "flink-batch": {
    checkedWith: { beam: "2.77.0", flink: "1.20.3" },
    gaps: { ...ON_JAVA_IN_BATCH, unbounded: OTHER_TRANSLATOR, testStream: OTHER_TRANSLATOR },
  },
  "flink-streaming": {
    checkedWith: { beam: "2.77.0", flink: "1.20.3" },
    gaps: {
      ...ON_JAVA,
      testStreamLacks: { case: cases.waitingTestStream, symptom: /Advancing Processing time is not supported/ },
      hasSmallBundles: "Only speed depends on it: max_bundle_size is 1,000 by default.",
      firesClearedWindows: { case: cases.leapingWatermark, symptom: /unexpected \[ \[\] \]/ },
      failsToCheckpointSideInputs: {
        case: cases.checkpointedSideInput,
        symptom: /cannot be cast to class \S+WindowedValue/,
      },
      losesRestrictionsWithSideInputs: { case: SOURCE_WITH_SIDE_INPUT, symptom: /^missing \[ 'n/ },
    },
  },
  spark: {
    checkedWith: { beam: "2.77.0", spark: "3.5.10" },
    gaps: {
      ...ON_JAVA_IN_BATCH,
      testStream: {
        case: cases.oneTestStream,
        despite: ["unbounded"],
        symptom: /unknown URN beam:transform:teststream/,
      },
      unbounded: { case: UNBOUNDED_SOURCE, symptom: /self-checkpointing is not supported/ },
    },
  },
  prism: {
    checkedWith: { prism: "2.78.0" },
    gaps: {
      // It does take those that never merge.
      takesAnyWindowFn: { case: OWN_MERGING_WINDOWS, symptom: /unsupported feature.*(Merge|WindowFn)/ },
      stableInput: { case: STABLE_INPUT, symptom: /required features: .*stable_input/ },
      testStreamLacks: { case: cases.twoTestStreams, symptom: /Multiple TestStream/ },
      misfires: { case: cases.finishedTrigger, symptom: /unexpected \[ \[ 3 \] \]/ },
      firesTimersAtWatermark: { case: cases.timerAtWatermark, symptom: /unexpected \[ 1 \]/ },
      dropsStateAtWindowEnd: { case: cases.lateState, symptom: /unexpected \[ '2 is number 1' \]/ },
      admitsExpiredElements: { case: cases.expiredElement, symptom: /unexpected \[ '2 is number/ },
      hidesLaterSideWindows: { case: cases.laterSideWindow, symptom: /unexpected \[ \[\]/ },
      readsSideInputsAtExpiry: { case: cases.earlySidePane, symptom: /Triggered SideInput/ },
      trustsLatestWatermark: "It is a race between two restrictions' bundles, which a run may win by chance.",
    },
  },
  dataflow: { checkedWith: {}, gaps: { takesAnyWindowFn: NEVER_RUN, stableInput: NEVER_RUN, testStream: NEVER_RUN } },
};
