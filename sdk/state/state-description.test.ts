import { describe, expect, it } from "vitest";
import { z } from "zod";
import { decodeMessage } from "../../proto/codec.js";
import { constructPipeline } from "../graph/construct.js";
import { coders, definePipeline, state } from "../index.js";
import { describeState, stateConflict, stateDescriptionOf } from "./state-description.js";

const conflict = (before, after) => stateConflict(describeState(before.declaration), describeState(after.declaration));
const record = (fields) => state.value(z.object(fields));
const Tree = z.object({
  get children() {
    return z.array(Tree);
  },
});

it("a pipeline says which kind and shape each piece of state has", async () => {
  const users = state.map({ key: z.string(), value: z.object({ n: z.number().optional() }) });
  const build = (root) => void root.create([]).parDo({ name: "S", state: { users }, process() {} });
  const { components } = (await constructPipeline(definePipeline({ build }), { options: {} })).pipeline;
  const { stateSpecs } = decodeMessage("ParDoPayload", components.transforms.S.spec.payload);
  expect(stateDescriptionOf(stateSpecs.users, components.coders)).toEqual({
    kind: "map",
    key: { type: "string" },
    value: { type: "object", parts: { n: { type: "number", optional: true } } },
  });
});

describe("an upgrade", () => {
  it.each([
    [record({ a: z.number(), b: z.string(), c: z.date() }), record({ b: z.string(), a: z.number() })],
    [record({}), record({ a: z.number().optional(), b: z.string().default("") })],
    [state.bag(z.enum(["x"])), state.bag(z.enum(["x", "y"]).nullable())],
    [state.value(), record({ a: z.number() })],
    [state.value(Tree), state.value(Tree)],
    [state.set(coders.string), state.set(coders.string)],
  ])("may drop, reorder and loosen fields, and add optional ones: %#", (before, after) => {
    expect(conflict(before, after)).toBeUndefined();
  });

  it.each([
    [state.bag(), state.set(), "it was state.bag and is now state.set"],
    [record({}), record({ a: z.number() }), "value.a is new, so it needs .optional() or .default(...)"],
    [record({ a: z.array(z.number()) }), record({ a: z.array(z.string()) }), "value.a[0] was of type number"],
    [record({ a: z.int().optional() }), record({ a: z.int() }), "value.a was optional and is now required"],
    [state.bag(z.enum(["x", "y"])), state.bag(z.enum(["x"])), 'value no longer allows "y"'],
    [state.bag(z.tuple([z.int(), z.int()])), state.bag(z.tuple([z.int()])), "value[1] is gone"],
    [record({ a: z.int() }), state.value(z.strictObject({})), "value.a is gone"],
    [state.bag(z.lazy(() => z.int())), state.bag(z.lazy(() => z.string())), "value was of type number"],
    [
      record({ a: z.int() }),
      state.value(z.object({ a: z.string() }).required()),
      "value.a was of type number and is now string",
    ],
    [state.value(), state.value(coders.string), "value has another coder"],
    [state.set(z.object({})), state.set(z.object({ a: z.int().optional() })), "the type of its keys has changed"],
  ])("may not change what stored values cannot follow: %#", (before, after, reason) => {
    expect(conflict(before, after)).toContain(reason);
  });
});
