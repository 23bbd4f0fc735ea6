import type { RunnerProfile } from "../../runner-bridge/profiles.js";

/** A field of a profile in which a runner can fall short. */
export type Gap = Exclude<keyof RunnerProfile, "runner" | "label" | "upgradesJobs">;

/** The profile of a runner that lacks nothing. */
export const WITHOUT_GAPS: { readonly [Field in Gap]: RunnerProfile[Field] } = {
  unbounded: true,
  liftsCombiners: true,
  testStream: true,
  testStreamLacks: undefined,
  stableInput: "on request",
  finalizes: true,
  takesAnyWindowFn: true,
  readsSideInputsAtExpiry: false,
  misfires: false,
  firesTimersAtWatermark: false,
  firesClearedWindows: false,
  dropsStateAtWindowEnd: false,
  admitsExpiredElements: false,
  hidesLaterSideWindows: false,
  failsToCheckpointSideInputs: false,
  losesRestrictionsWithSideInputs: false,
  keepsRestrictionsTogether: false,
  trustsLatestWatermark: false,
  hasSmallBundles: false,
};

/** The fields in which `profile` falls short, in alphabetical order. One that is not known here counts. */
export function gapsOf({
  runner: _runner,
  label: _label,
  upgradesJobs: _upgradesJobs,
  ...profile
}: RunnerProfile): Gap[] {
  const fields = Object.keys({ ...WITHOUT_GAPS, ...profile }) as Gap[];
  return fields
    .filter((field) => !(field in WITHOUT_GAPS) || (profile[field] ?? false) !== (WITHOUT_GAPS[field] ?? false))
    .sort();
}
