/** The runners that a pipeline can be given to. */
export const RUNNER_NAMES = ["embedded", "flink", "spark", "prism", "dataflow"] as const;

/** Where a pipeline runs. `embedded` needs nothing but Node. */
export type RunnerName = (typeof RUNNER_NAMES)[number];

/** The runner that is part of this package, and the default. */
export const EMBEDDED = "embedded" satisfies RunnerName;

/** What a runner serves by itself. The rewrites fill each gap, or the pipeline is refused before submission. */
export interface RunnerProfile {
  readonly runner: RunnerName;
  /** How an error names it. */
  readonly label: string;
  /** Whether it runs collections that have no end. */
  readonly unbounded: boolean;
  /** Whether it combines values before the shuffle when it is given a whole combine. */
  readonly liftsCombiners: boolean;
  readonly testStream: boolean;
  /** What its test streams cannot do: move the clock, or be more than one in a pipeline. */
  readonly testStreamLacks?: "waits" | "several";
  /** When a retried element is the very same one. A runner that recomputes lost shuffles cannot promise it. */
  readonly stableInput: "on request" | "after a shuffle" | "never";
  /** Whether it tells a worker that a bundle's output is durable. */
  readonly finalizes: boolean;
  /** Whether a side input is ready only when its window expires, whatever its trigger. */
  readonly readsSideInputsAtExpiry?: boolean;
  /** Whether it runs collections in the user's own windows as they are declared. */
  readonly takesAnyWindowFn?: boolean;
  /** Whether its panes differ from the model's in sessions, and in a stream's windows with a trigger or lateness. */
  readonly misfires?: boolean;
  /** Whether it fires an event-time timer when the watermark reaches its time, and not once it has passed. */
  readonly firesTimersAtWatermark?: boolean;
  /** Whether it fires a window again, empty, if the watermark passes its end and its expiry at once. */
  readonly firesClearedWindows?: boolean;
  /** Whether it drops a window's state at the window's end, whatever the allowed lateness. */
  readonly dropsStateAtWindowEnd?: boolean;
  /** Whether it hands a stateful step elements whose window has expired. */
  readonly admitsExpiredElements?: boolean;
  /** Whether a step reads a side input's window as empty if it ends after the step's own watermark. */
  readonly hidesLaterSideWindows?: boolean;
  /** Whether its checkpoints fail on a side input of ordinary elements. */
  readonly failsToCheckpointSideInputs?: boolean;
  /** Whether a splittable step that has a side input loses its elements, with no error. */
  readonly losesRestrictionsWithSideInputs?: boolean;
  /** Whether it processes a splittable step's restrictions on the worker that made them. Its reshuffle must be native. */
  readonly keepsRestrictionsTogether?: boolean;
  /** Whether it takes one bundle's watermark as that of a whole splittable step. It must have one worker, and finalize. */
  readonly trustsLatestWatermark?: boolean;
  /** Whether its bundles are so small that a key seldom comes twice in one, and each element costs a write of state. */
  readonly hasSmallBundles?: boolean;
  /** Whether a later version of a pipeline can take over the elements that a running job holds. */
  readonly upgradesJobs?: boolean;
}

/** Flink has two translators, which differ as much as two runners do. */
export type ProfileName = "embedded" | "flink-batch" | "flink-streaming" | "spark" | "prism" | "dataflow";

export const PROFILES: Readonly<Record<ProfileName, RunnerProfile>> = {
  embedded: {
    runner: "embedded",
    label: "the embedded runner",
    takesAnyWindowFn: true,
    stableInput: "after a shuffle",
    finalizes: true,
    unbounded: true,
    liftsCombiners: false,
    testStream: true,
  },
  "flink-batch": {
    runner: "flink",
    label: "Flink in batch mode",
    stableInput: "never",
    finalizes: false,
    keepsRestrictionsTogether: true,
    unbounded: false,
    liftsCombiners: false,
    testStream: false,
  },
  "flink-streaming": {
    runner: "flink",
    label: "Flink in streaming mode",
    firesClearedWindows: true,
    hasSmallBundles: true,
    upgradesJobs: true,
    testStreamLacks: "waits",
    failsToCheckpointSideInputs: true,
    losesRestrictionsWithSideInputs: true,
    stableInput: "on request",
    finalizes: true,
    unbounded: true,
    liftsCombiners: false,
    testStream: true,
  },
  spark: {
    runner: "spark",
    label: "Spark",
    stableInput: "never",
    finalizes: false,
    keepsRestrictionsTogether: true,
    unbounded: false,
    liftsCombiners: false,
    testStream: false,
  },
  prism: {
    runner: "prism",
    label: "Prism",
    misfires: true,
    firesTimersAtWatermark: true,
    dropsStateAtWindowEnd: true,
    admitsExpiredElements: true,
    hidesLaterSideWindows: true,
    testStreamLacks: "several",
    trustsLatestWatermark: true,
    readsSideInputsAtExpiry: true,
    stableInput: "after a shuffle",
    finalizes: true,
    unbounded: true,
    liftsCombiners: true,
    testStream: true,
  },
  // Taken from Beam's clients and Google's documentation, not from runs.
  dataflow: {
    runner: "dataflow",
    label: "Dataflow",
    upgradesJobs: true,
    stableInput: "after a shuffle",
    finalizes: true,
    unbounded: true,
    liftsCombiners: true,
    testStream: false,
  },
};

/** The profile of `runner`. `streaming` is whether the job was asked to stream, or has a collection without end. */
export function profileOf(runner: RunnerName, streaming: boolean): RunnerProfile {
  if (runner !== "flink") return PROFILES[runner];
  return PROFILES[streaming ? "flink-streaming" : "flink-batch"];
}

/** The runners that need rewrites which would harm others. Each tells its name to a worker, which can then refuse. */
export const RUNNERS_APART: readonly RunnerName[] = ["prism"];

/**
 * The profile of a served transform. Unless it is told its caller's runner, it gets the rewrites that are harmless on
 * all of them, and no promise of stable input.
 */
export function servingProfile(runner: RunnerName | undefined, unbounded: boolean): RunnerProfile {
  // A caller may stream although what it gives us is bounded.
  const { losesRestrictionsWithSideInputs } = profileOf(runner ?? "flink", true);
  if (runner !== undefined) return { ...profileOf(runner, unbounded), losesRestrictionsWithSideInputs };
  const label = "a runner that `beamline serve --runner` does not name";
  return {
    ...profileOf("flink", unbounded),
    label,
    stableInput: "never",
    keepsRestrictionsTogether: true,
    losesRestrictionsWithSideInputs,
  };
}
