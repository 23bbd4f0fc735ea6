import { describe, expect, it, vi } from "vitest";
import { range } from "../../conformance/cases/numbers.js";
import { inProcess } from "../../conformance/protocol/fixtures/rig.js";
import { defaultKeyCoder } from "../../sdk/coders/default-coder.js";
import { decodeAll, encodeAll } from "../../sdk/coders/encoding.js";
import { globalWindowCoder, timerCoder } from "../../sdk/coders/standard.js";
import { coders, fixedWindows, state, timer } from "../../sdk/index.js";
import { DELAYED_TIMERS_ANNOTATION } from "../../sdk/state/hidden-state.js";
import { GLOBAL_WINDOW, NO_FIRING } from "../../sdk/windowing/window.js";
import { ScriptedState } from "../state/fixtures/scripted-state.js";

const PATIENTLY = { timeout: 30_000, interval: 5 };
const TIMERS = timerCoder(defaultKeyCoder, globalWindowCoder);
/** The bag "items" of the key "k" in the global window. */
const ITEMS = "items 02616b";
/** A bag of integers under 128, as it is stored. */
const entries = (numbers) => Buffer.from(numbers.flatMap((n) => [3, 1, 0x76, n]));

async function rigOf(step, prepare = (input) => input) {
  const runner = new ScriptedState();
  const rig = await inProcess((input) => prepare(input).parDo({ name: "Step", ...step }), runner);

  /** Runs a bundle. `timers` are `[family, time, tag]` for the key "k", delivered family by family. */
  async function run(values, { token = "T", timers = [], headerOf = undefined, annotations = {} } = {}) {
    const stage = rig.stage("Step");
    stage.transforms.Step.annotations = annotations;
    const bundle = rig.bundleOf(stage);
    const sent = [];
    const listener = rig.runner.outputListeners.get(bundle.id);
    let openFamilies = Object.keys(step.timers ?? {}).length;
    rig.runner.outputListeners.set(bundle.id, (message) => {
      for (const { timerFamilyId, timers: bytes = new Uint8Array(), isLast } of message.timers ?? []) {
        for (const it of decodeAll(TIMERS, bytes)) sent.push([timerFamilyId, it.clear ? "clear" : it.fireTimestamp]);
        if (isLast) openFamilies--;
      }
      listener(message);
    });
    bundle.start({ cacheTokens: token ? [{ userState: {}, token: Buffer.from(token) }] : [] });
    const parts = Object.keys(step.timers ?? {}).map((timerFamilyId) => {
      const base = { key: "k", windows: [GLOBAL_WINDOW], clear: false, pane: NO_FIRING };
      const records = timers
        .filter(([family]) => family === timerFamilyId)
        .map(([, time, tag = ""]) => ({ ...base, tag, fireTimestamp: time, holdTimestamp: time }));
      const address = { instructionId: bundle.id, transformId: "Step", timerFamilyId };
      return { ...address, timers: encodeAll(TIMERS, records), isLast: true };
    });
    if (parts.length > 0) (await rig.runner.channel("data")).write({ timers: parts });
    await bundle.send(bundle.encode(values, headerOf), true);
    const failure = await bundle.failure();
    if (!failure) await vi.waitFor(() => expect(openFamilies).toBe(0), PATIENTLY);
    return { failure, values: bundle.values(), sent };
  }
  return { rig, runner, run };
}

/** Does to a bag what each element says. */
const BAG_STEP = {
  state: { items: state.bag(coders.int) },
  async *process([, command], { state: { items } }) {
    if (typeof command === "number") items.add(command);
    if (command === "clear") items.clear();
    if (command === "read") yield await items.toArray();
    if (command === "throw") throw new Error("boom");
    if (command !== "peek") return;
    for await (const item of items) return yield item;
  },
};
const forK = (...commands) => commands.map((command) => ["k", command]);

describe("the state cache", () => {
  it("does not take a blind append for the whole bag, and forgets everything when the token changes", async () => {
    const { runner, run } = await rigOf(BAG_STEP);
    runner.stored.set(ITEMS, entries([1, 2]));
    await run(forK(3));
    expect(runner.takeRequests()).toEqual([`append ${ITEMS}`]);
    expect((await run(forK("read"))).values).toEqual([[1, 2, 3]]);
    runner.takeRequests();
    expect((await run(forK("read"))).values).toEqual([[1, 2, 3]]);
    expect(runner.takeRequests()).toEqual([]);
    runner.stored.set(ITEMS, entries([9]));
    expect((await run(forK("read"), { token: "other" })).values).toEqual([[9]]);
  });

  it("keeps apart two steps that have the same state, key and token", async () => {
    const stored = { First: [1], Second: [2] };
    const answerState = ({ stateKey }) => ({ get: { data: entries(stored[stateKey.bagUserState.transformId]) } });
    const build = (input) => Object.keys(stored).map((name) => input.parDo({ name, ...BAG_STEP }));
    const rig = await inProcess(build, { answerState });
    for (const [name, items] of Object.entries(stored)) {
      const bundle = rig.bundle(name).start({ cacheTokens: [{ userState: {}, token: Buffer.from("T") }] });
      await bundle.send(bundle.encode(forK("read")), true);
      await bundle.response();
      expect(bundle.values()).toEqual([items]);
    }
  });

  it("keeps nothing without a token", async () => {
    const { runner, run } = await rigOf(BAG_STEP);
    await run(forK(1, "read"), { token: "" });
    runner.stored.set(ITEMS, entries([9]));
    expect((await run(forK("read"), { token: "" })).values).toEqual([[9]]);
  });

  it("keeps no continuation token from a bag that was partly read", async () => {
    const { runner, run } = await rigOf(BAG_STEP);
    const items = range(300).map((n) => n % 100);
    runner.stored.set(ITEMS, entries(items));
    runner.pageBytes = 401;
    expect((await run(forK("peek"))).values).toEqual([0]);
    expect(runner.takeRequests()).toHaveLength(1);
    runner.epoch++;
    expect((await run(forK("read"))).values).toEqual([items]);
    expect(runner.takeRequests()).toHaveLength(3);
  });

  it("keeps nothing of a bundle that failed, in a step or in a write", async () => {
    const { runner, run } = await rigOf(BAG_STEP);
    await run(forK(1, "read"));
    expect((await run(forK(2, "throw"))).failure).toContain("boom");
    expect((await run(forK("read"))).values).toEqual([[1]]);
    runner.intercept = ({ append }) => append && { error: "disk full" };
    expect((await run(forK(3))).failure).toContain('Step "Step" failed: The runner could not write the state "items"');
    runner.intercept = undefined;
    expect((await run(forK("read"))).values).toEqual([[1]]);
  });
});

describe("a stateful step", () => {
  it("reads its own writes once, for its own key and window alone", async () => {
    const { runner, run } = await rigOf(BAG_STEP, (input) => input.window(fixedWindows(10)));
    const headerOf = (index) => ({ windows: [index === 6 ? { start: 10, end: 20 } : { start: 0, end: 10 }] });
    const address = `${ITEMS} 800000000000000a0a`;
    runner.stored.set(address, entries([1]));
    const { values } = await run([...forK(2, "read", "clear", 3, "read"), ["j", "read"], ["k", "read"]], { headerOf });
    expect(values).toEqual([[1, 2], [3], [], []]);
    expect([...runner.stored]).toEqual([[address, entries([3])]]);
  });

  it.each([
    ["value", 0, { state: { s: state.value() }, process: (_element, { state }) => void state.s.get() }],
    ["set", 1, { state: { s: state.set() }, process: async (_element, { state }) => void (await state.s.has(1)) }],
  ])("has the reads of %s state for all of a chunk's keys in flight together", async (_kind, answeredAlone, step) => {
    const { rig, runner, run } = await rigOf(step);
    const held = [];
    runner.intercept = ({ id }) => (runner.requests.length > answeredAlone && held.push(id) ? null : undefined);
    const running = run(range(50).map((key) => [key, 0]));
    await vi.waitFor(() => expect(runner.requests).toHaveLength(50), PATIENTLY);
    const stream = await rig.runner.channel("state");
    for (const id of held.reverse()) stream.write({ id, get: {} });
    expect((await running).failure).toBeUndefined();
  });

  it("does not read ahead a buffer that few keys need", async () => {
    const { runner, run } = await rigOf(BAG_STEP);
    await run(range(50).map((key) => [key, key % 10 === 9 ? "read" : 1]));
    expect(runner.requests.filter((request) => request.startsWith("get"))).toHaveLength(5);
  });

  it("sends its writes in mid-bundle once they are large, and still reads them all", async () => {
    const { runner, run } = await rigOf({
      state: { items: state.bag() },
      async process([, n], { state }) {
        state.items.add("x".repeat(9_000));
        return n === 2_100 ? [[runner.requests.length > 0, (await state.items.toArray()).length]] : [];
      },
    });
    expect((await run(forK(...range(2_101)))).values).toEqual([[true, 2_101]]);
  });

  it("fails, and does not wait, when a read is refused or the channel ends", async () => {
    const { rig, runner, run } = await rigOf({ ...BAG_STEP, deadLetter: true });
    runner.intercept = () => ({ error: "lost the key" });
    expect((await run(forK("read"))).failure).toContain('could not read the state "items": lost the key');
    runner.intercept = () => {
      void rig.runner.channel("state").then((stream) => stream.end());
      return null;
    };
    expect((await run(forK("read"))).failure).toMatch(/state channel to the runner was closed|no answer/);
  });
});

describe("the timers of one bundle", () => {
  const stepWith = (onFire, process = () => {}) => {
    const fire = (name) => (context) => {
      onFire(context);
      return [`${name}${context.tag}@${context.fireTime}`];
    };
    return { timers: { a: timer.eventTime(), b: timer.eventTime() }, process, onTimer: { a: fire("a"), b: fire("b") } };
  };

  it("fire in order of time across families, with those set meanwhile in their place", async () => {
    const { run } = await rigOf(stepWith(({ fireTime, timers }) => fireTime % 10 === 0 && timers.b.set(fireTime + 5)));
    const timers = [
      ["a", 30],
      ["a", 20, "x"],
      ["b", 10],
    ];
    const { values, sent } = await run([], { timers });
    expect(values).toEqual(["b@10", "b@15", "ax@20", "b@25", "a@30"]);
    expect(sent).toEqual([["b", 35]]);
  });

  it("are a millisecond later for the runner alone, where the plan asks for that", async () => {
    const { run } = await rigOf(stepWith(({ timers }) => timers.b.set(20)));
    const annotations = { [DELAYED_TIMERS_ANNOTATION]: Uint8Array.of(1) };
    expect(await run([], { timers: [["a", 11]], annotations })).toMatchObject({ values: ["a@10"], sent: [["b", 21]] });
  });

  it("do not fire if an element or an earlier timer has cleared or moved them", async () => {
    const { run } = await rigOf(
      stepWith(
        ({ timers }) => timers.a.clear(),
        (_element, { timers }) => timers.b.set(99, { tag: "x" }),
      ),
    );
    const timers = [
      ["a", 20],
      ["b", 5, "x"],
      ["b", 10],
    ];
    const { values, sent } = await run(forK(0), { timers });
    expect(values).toEqual(["b@10"]);
    expect(sent.sort()).toEqual([
      ["a", "clear"],
      ["b", 99],
    ]);
  });
});
