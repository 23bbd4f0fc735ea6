import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { range } from "../../conformance/cases/numbers.js";
import { inProcess } from "../../conformance/protocol/fixtures/rig.js";
import { encodeAll, encodeToBytes } from "../../sdk/coders/encoding.js";
import { asIterable, asMap, asValue, coders } from "../../sdk/index.js";
import { GLOBAL_WINDOW } from "../../sdk/windowing/window.js";
import { ScriptedState } from "./fixtures/scripted-state.js";
import { pack, unpack } from "./packed-elements.js";

async function rigOf(side, process) {
  const runner = new ScriptedState();
  const rig = await inProcess(
    (input) => input.map(process, { name: "Step", concurrency: 4, sideInputs: { side: side(input.root) } }),
    runner,
  );
  async function run(values, token?: string) {
    const sideInput = { transformId: "Step", sideInputId: "side" };
    const bundle = rig.bundle("Step").start({ cacheTokens: token ? [{ sideInput, token: Buffer.from(token) }] : [] });
    await bundle.send(bundle.encode(values), true);
    return (await bundle.failure()) ?? bundle.values();
  }
  return { runner, run };
}

const strings = (root) => root.create([]).withCoder(coders.string);
const stored = (values) => Buffer.from(encodeAll(coders.string, values));

describe("a side input", () => {
  it("is read once in a bundle, and across bundles only under the same cache token", async () => {
    const { runner, run } = await rigOf(
      (root) => asValue(strings(root)),
      (_n, { sideInputs }) => sideInputs.side,
    );
    const results = [];
    for (const [value, token] of [["a"], ["b"], ["c", "T1"], ["d", "T1"], ["e", "T2"]]) {
      runner.stored.set("side", stored([value]));
      results.push((await run([1, 2], token)).join(""));
    }
    expect(results).toEqual(["aa", "bb", "cc", "cc", "ee"]);
    expect(runner.requests).toHaveLength(4);
  });

  it("follows continuation tokens through values that span pages, and keeps none of a partial read", async () => {
    const { runner, run } = await rigOf(
      (root) => asIterable(strings(root)),
      async (limit, { sideInputs }) => {
        const seen = [];
        for await (const value of sideInputs.side) if (seen.push(value) === limit) break;
        return seen;
      },
    );
    const values = range(30).map((n) => "x".repeat(n));
    runner.stored.set("side", stored(values));
    runner.pageBytes = 11;
    expect(await run([2], "T")).toEqual([values.slice(0, 2)]);
    expect(runner.takeRequests()).toHaveLength(1);
    runner.epoch++;
    expect(await run([99], "T")).toEqual([values]);
  });

  it("asks for each key once, also when calls overlap", async () => {
    const { runner, run } = await rigOf(
      (root) => asMap(root.create([]).withCoder(coders.kv(coders.string, coders.string))),
      (key, { sideInputs }) => sideInputs.side.get(key),
    );
    runner.stored.set("side 0161", stored(["found"]));
    expect(await run(["a", "a", "b", "a", "b", "a"])).toEqual([
      "found",
      "found",
      undefined,
      "found",
      undefined,
      "found",
    ]);
    expect(runner.requests).toEqual(["get side 0161", "get side 0162"]);
  });

  it("fails by name when the runner refuses it, cuts it short, or has the wrong number of values", async () => {
    const { runner, run } = await rigOf(
      (root) => asValue(strings(root)),
      (_n, { sideInputs }) => sideInputs.side,
    );
    expect(await run([1])).toMatch(/^Step "Step" failed: The side input .* has 0 in this window/);
    runner.stored.set("side", stored(["abc"]).subarray(0, 2));
    expect(await run([1])).toMatch(/^Step "Step" failed: .*end too soon/);
    runner.intercept = () => ({ error: "no such thing" });
    expect(await run([1])).toContain('The runner could not read the side input "side": no such thing');
  });
});

it("a packed element gives back any bytes, in the form that checkpoints hold", () => {
  const roundTrip = (bytes) => unpack(pack(encodeToBytes(coders.bytes, bytes), [GLOBAL_WINDOW]), coders.bytes);
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 40 }), (bytes) => void expect(roundTrip(bytes)).toEqual(bytes)),
    { seed: 1 },
  );
  const packed = pack(Uint8Array.of(1, 2, 3, 4, 5, 6, 7), [GLOBAL_WINDOW]);
  expect([packed.timestamp, ...packed.value.map(({ timestamp }) => timestamp)]).toEqual([
    7, 0x010203040506, 0x070000000000,
  ]);
});
