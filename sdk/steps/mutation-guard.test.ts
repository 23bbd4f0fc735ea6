import { expect, it } from "vitest";
import { collect } from "../../runner-bridge/testing/index.js";
import { state } from "../index.js";

const orders = (root) => root.create([{ total: 1 }, { total: 2 }]);
const raise = (order) => Object.assign(order, { total: order.total + 1 });
const name = "Culprit";

it.each([
  ["a map", (root) => orders(root).map(raise, { name })],
  ["an async map", (root) => orders(root).map(async (order) => raise(await order), { name })],
  ["a map with dead letters", (root) => orders(root).map(raise, { name, deadLetter: true }).main],
  [
    "a generator, after its last yield",
    (root) =>
      orders(root).parDo({
        name,
        *process(order) {
          yield 1;
          raise(order);
        },
      }),
  ],
  [
    "a sort of a group",
    (root) =>
      root
        .create([
          ["k", 1],
          ["k", 3],
          ["k", 2],
        ])
        .groupByKey()
        .mapValues((all) => all.sort(), { name }),
  ],
])("names the step that changes what it received: %s", async (_, build) => {
  await expect(collect(build)).rejects.toThrow('Step "Culprit" changed an element that it received');
});

it.each([
  ["a reused object", { setup: () => ({ total: 0 }), process: (_, { instance }) => [raise(instance)] }],
  [
    "a value that state still holds",
    {
      state: { all: state.value() },
      async *process([, order], { state }) {
        const all = state.all.get() ?? [];
        all.push(order);
        state.all.set(all);
        yield all;
      },
    },
  ],
])("names the step whose output is changed later: %s", async (_, step) => {
  const build = (root) =>
    orders(root)
      .keyBy(() => 0)
      .parDo({ name, ...step });
  await expect(collect(build)).rejects.toThrow('Step "Culprit" yielded an element that was changed afterwards');
});

it("lets a step pass on what it received, or a changed copy", async () => {
  expect(await collect((root) => orders(root).flatMap((order) => [order, raise({ ...order })]))).toHaveLength(4);
});
