import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { PINNED_VERSIONS } from "../../runner-bridge/launchers/versions.js";
import { PROFILES } from "../../runner-bridge/profiles.js";
import { rewritePipeline } from "../../runner-bridge/rewrites/index.js";
import { constructPipeline } from "../../sdk/graph/construct.js";
import { EVIDENCE } from "./evidence.js";
import { gapsOf } from "./gaps.js";
import { assumptionOf, probeGap, probesOf } from "./probe.js";

describe.each(Object.entries(PROFILES))("the profile %s", (name, profile) => {
  it("has a probe or a reason for each of its gaps, and for nothing else", () => {
    expect(Object.keys(EVIDENCE[name].gaps).sort()).toEqual(gapsOf(profile));
  });

  it("has had its reasons checked against the pinned releases", () => {
    const { checkedWith } = EVIDENCE[name];
    expect(PINNED_VERSIONS).toMatchObject(checkedWith);
    expect(profile.runner in checkedWith).toBe(profile.runner in PINNED_VERSIONS);
  });

  it.each(probesOf(name))("has a probe that the gap %s alone keeps from running as it is", async (gap, probe) => {
    const build = (root) => probe.case.build(root, { directory: "unused" });
    const { pipeline } = await constructPipeline({ build }, { options: {} });
    const { [gap]: closed, ...others } = assumptionOf(gap, probe);
    const planWith = (change) => rewritePipeline(pipeline, { ...profile, ...others, ...change }).notes;
    const unaided = planWith({ [gap]: closed });
    let aided;
    try {
      aided = planWith({});
    } catch (error) {
      aided = error;
    }
    expect(aided.code === "unsupported" || aided.length > unaided.length).toBe(true);
  });

  it.each(probesOf(name))("is found out of date for %s by a runner that lacks nothing", async (gap, probe) => {
    expect(await probeGap(gap, probe, {})).toMatchObject({ status: "closed" });
  });
});

it("counts a field that it has never heard of as a gap", () => {
  expect(gapsOf({ ...PROFILES.embedded, stumbles: false })).toContain("stumbles");
});

describe("a probe that goes wrong", () => {
  const probeOf = (step, symptom) => ({
    case: { name: "one", build: (root) => root.create([1]).map(step), expected: [1] },
    symptom,
  });
  const statusOf = async (probe, timeoutMs?) => (await probeGap("misfires", probe, {}, timeoutMs)).status;

  it("shows its gap only by the symptom that it names", async () => {
    expect(await statusOf(probeOf(() => 2, /unexpected \[ 2 \]/))).toBe("open");
    expect(await statusOf(probeOf(() => 3, /unexpected \[ 2 \]/))).toBe("in doubt");
  });

  it("shows nothing by hanging", async () => {
    const hang = (_, { signal }) => sleep(600_000, 1, { signal });
    expect(await statusOf(probeOf(hang, /./), 50)).toBe("in doubt");
  });
});
