import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { coders, definePipeline, fixedWindows, sessionWindows, state, timer } from "beamline";
import { periodic } from "beamline/io";
import { afterAll, expect, it } from "vitest";
import { z } from "zod";
import { rowCoderFor } from "../../../sdk/coders/rows/row-coder.js";
import { constructPipeline } from "../../../sdk/graph/construct.js";
import { planPipeline } from "../../plan.js";
import { checkSavepoint, saveManifest } from "./savepoint.js";
import { manifestOf } from "./upgrade-manifest.js";

const folder = mkdtempSync(join(tmpdir(), "savepoint-"));
afterAll(() => rmSync(folder, { recursive: true }));
const savepoint = pathToFileURL(folder).href;

const Order = z.object({ id: z.string(), price: z.number() });
const Total = z.object({ sum: z.number(), count: z.number() });

async function manifest(changes = {}) {
  const { name = "Totals", key = coders.string, order = Order, before = (pairs) => pairs } = changes;
  const { states = { total: state.value(Total) }, timers = { flush: timer.eventTime() } } = changes;
  function build(root) {
    const pairs = root
      .apply(periodic("1s"))
      .flatMap(() => [])
      .withCoder(coders.kv(key, rowCoderFor(order)));
    pairs.window(changes.windows ?? fixedWindows("1m")).groupByKey({ name: "Group" });
    const onTimer = Object.fromEntries(Object.keys(timers).map((family) => [family, () => {}]));
    before(pairs).parDo({ name, state: states, timers, onTimer, process() {} });
  }
  const { pipeline } = await constructPipeline(definePipeline({ build }), { options: {} });
  const planned = planPipeline(pipeline, "flink", true).pipeline;
  for (const environment of Object.values(planned.components.environments))
    environment.urn = `beam:env:${changes.environment ?? "process"}:v1`;
  return manifestOf(planned);
}

/** A manifest as version 1 wrote it. Savepoints hold these for ever, so it must never be edited. */
const STORED = readFileSync(new URL("fixtures/manifest-1.json", import.meta.url), "utf8");

async function resume(changes, options = {}) {
  saveManifest(savepoint, STORED);
  checkSavepoint(savepoint, await manifest(changes), options);
}

it("writes the stored form", async () => {
  expect(await manifest()).toEqual(JSON.parse(STORED));
});

it.each([
  ["a new step in front", { before: (pairs) => pairs.filter(() => true) }],
  [
    "state with fields added, dropped and moved",
    { states: { total: state.value(z.object({ most: z.number().default(0), sum: z.number() })) } },
  ],
  [
    "more state and timers",
    {
      states: { total: state.value(Total), seen: state.set() },
      timers: { flush: timer.eventTime(), more: timer.eventTime() },
    },
  ],
  ["a nullable field at the end of a grouped row", { order: Order.extend({ note: z.string().nullable() }) }],
])("resumes with %s", async (_, changes) => {
  await expect(resume(changes)).resolves.toBeUndefined();
});

it.each([
  [{ name: "Sums" }, /Step "Totals": it has state in the savepoint, but is no longer/, true],
  [{ states: { other: state.value(Total) } }, /Step "Totals": its state "total" is gone/, true],
  [
    { states: { total: state.bag(Total) } },
    /Step "Totals": its state "total" cannot be read, as it was state.value/,
    false,
  ],
  [{ timers: {} }, /Step "Totals": its timer "flush" is gone/, false],
  [
    { environment: "external" },
    /Step "Totals": it ran in the process environment and would now run in external/,
    false,
  ],
  [{ windows: sessionWindows("1m") }, /Step "Group": window was stored as \S+fixed_windows/, false],
  [{ key: coders.int }, /Step "Totals": key was stored as beam:coder:string_utf8:v1/, false],
  [
    { order: z.object({ price: z.number(), id: z.string() }) },
    /Step "Group": element.id has given its place to "price"/,
    false,
  ],
  [{ order: Order.extend({ note: z.string() }) }, /Step "Group": element.note is new/, false],
  [{ order: Order.omit({ price: true }) }, /Step "Group": element.price is gone/, false],
  [
    { order: Order.extend({ price: z.string() }) },
    /Step "Group": element.price was stored as DOUBLE and is now STRING/,
    false,
  ],
])("refuses by name a change that would misread or lose state (%#)", async (changes, message, mayBeAccepted) => {
  await expect(resume(changes)).rejects.toThrow(message);
  const accepted = await resume(changes, { allowDroppedState: true }).then(
    () => true,
    () => false,
  );
  expect(accepted).toBe(mayBeAccepted);
});

it("does not resume blind", async () => {
  const next = await manifest();
  expect(() => checkSavepoint("s3://bucket/savepoint-1", next, {})).toThrow("--savepoint-manifest");
  const savepointManifest = join(folder, "other.json");
  for (const [text, problem] of [
    ["{", "not a usable"],
    ["{}", "does not list"],
    ['{"version":2}', "newer Beamline"],
  ]) {
    writeFileSync(savepointManifest, text);
    expect(() => checkSavepoint("s3://bucket/savepoint-1", next, { savepointManifest })).toThrow(problem);
  }
});
