import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { ByteReader } from "../../sdk/coders/byte-reader.js";
import { coders, state, sum } from "../../sdk/index.js";
import { pendingTimersLayout } from "../timers/pending-timers.js";
import { KeyState } from "./key-state.js";
import { cellLayout } from "./state-layout.js";
import { appendsOf, entryDecoder } from "./stored-entries.js";

/** A runner's bags for one key and window, as hex. It serves three entries a page. */
function fakeRunner(bags: Record<string, string> = {}) {
  const writes: string[] = [];
  const store = {
    read(name) {
      const reader = new ByteReader(Buffer.from(bags[name] ?? "", "hex"));
      return {
        async next() {
          const values = [];
          while (!reader.atEnd && values.length < 3) values.push(entryDecoder.decode(reader));
          return { values, bytes: 0, isLast: reader.atEnd };
        },
      };
    },
    clear(name) {
      writes.push(`clear ${name}`);
      bags[name] = "";
    },
    append(name, entries) {
      writes.push(`append ${name}`);
      for (const data of appendsOf(entries)) bags[name] = (bags[name] ?? "") + Buffer.from(data).toString("hex");
    },
    missed() {},
    grew() {},
  };
  async function open(specs, extra = []) {
    const layouts = Object.entries(specs).map(([name, spec]) => cellLayout(name, spec.declaration));
    const key = new KeyState([...layouts, ...extra], store, false);
    await key.preload();
    return key;
  }
  return { bags, writes, open };
}

const EVERY_KIND = {
  value: state.value(),
  total: state.combining(sum()),
  bag: state.bag(),
  set: state.set(),
  map: state.map(),
  multimap: state.multimap(),
  list: state.orderedList(),
};

const small = fc.integer({ min: 0, max: 5 });
const without = (pairs, key) => pairs.filter(([k]) => k !== key);
const byFirst = (pairs) => pairs.toSorted(([a], [b]) => a - b);
const emptyModel = () => ({ value: undefined, total: 0, bag: [], set: [], map: [], multimap: [], list: [] });

/** Each write, done to the cells and to plain data. */
const WRITES = [
  [(s, a) => s.value.set({ a }), (_m, a) => ({ value: { a } })],
  [(s, a) => s.total.add(a), (m, a) => ({ total: m.total + a })],
  [(s, a) => s.bag.add(a), (m, a) => ({ bag: [...m.bag, a] })],
  [(s, a) => s.set.add(a), (m, a) => ({ set: [...new Set([...m.set, a])] })],
  [(s, a) => s.set.delete(a), (m, a) => ({ set: m.set.filter((n) => n !== a) })],
  [(s, a, b) => s.map.set(a, b), (m, a, b) => ({ map: [...new Map([...m.map, [a, b]])] })],
  [(s, a) => s.map.delete(a), (m, a) => ({ map: without(m.map, a) })],
  [(s, a, b) => s.multimap.add(a, b), (m, a, b) => ({ multimap: byFirst([...m.multimap, [a, b]]) })],
  [(s, a) => s.multimap.delete(a), (m, a) => ({ multimap: without(m.multimap, a) })],
  [(s, a, b) => s.list.add(a, b), (m, a, b) => ({ list: byFirst([...m.list, [a, b]]) })],
  [(s, a, b) => s.list.deleteRange(a, b), (m, a, b) => ({ list: m.list.filter(([t]) => t < a || t >= b) })],
];

/** Asks for everything at once, and waits only afterwards. */
async function readAll(s) {
  const [value, total] = [s.value.get(), s.total.get()];
  const reads = [s.bag.toArray(), s.set.toArray(), s.map.entries(), s.multimap.entries(), s.list.toArray()];
  const [bag, set, map, multimap, list] = await Promise.all(reads);
  return { value, total, bag, set, map, multimap: byFirst(multimap), list };
}

describe("the state of a key and window", () => {
  it("behaves as plain collections do, through flushes, evictions, rollbacks and reads that overlap writes", async () => {
    const step = fc.oneof(
      { weight: 24, arbitrary: fc.tuple(fc.nat(WRITES.length - 1), small, small) },
      { weight: 1, arbitrary: fc.constantFrom(...Object.keys(EVERY_KIND)).map((name) => ["clear", name]) },
      { weight: 4, arbitrary: fc.constantFrom(["read"], ["flush"], ["evict"], ["mark"], ["undo"]) },
    );
    const property = fc.asyncProperty(fc.array(step, { maxLength: 500, size: "max" }), async (steps) => {
      const runner = fakeRunner();
      let key = await runner.open(EVERY_KIND);
      let model = emptyModel();
      let marked: { undo(): void; model: typeof model } | undefined;
      const reads = [];
      for (const [action, a, b] of [...steps, ["evict"], ["read"]]) {
        if (typeof action === "number") {
          WRITES[action][0](key.byName, a, b);
          model = { ...model, ...WRITES[action][1](model, a, b) };
        } else if (action === "clear") {
          key.byName[a].clear();
          model = { ...model, [a]: emptyModel()[a] };
        } else if (action === "read") {
          reads.push([readAll(key.byName), model]);
          if (reads.length % 2 === 0) await reads.at(-1)[0];
        } else if (action === "mark") {
          marked = { undo: key.mark(), model };
        } else if (action === "undo") {
          marked?.undo();
          model = marked?.model ?? model;
          marked = undefined;
        } else {
          key.flush();
          marked = undefined;
          if (action === "evict") key = await runner.open(EVERY_KIND);
        }
      }
      for (const [read, expected] of reads) expect(await read).toEqual(expected);
    });
    await fc.assert(property, { seed: 4, numRuns: 80 });
  });

  // Derived from the layout in stored-entries.ts, CBOR (RFC 8949) and Beam's standard coders.
  const GOLDEN = {
    value: "07 0176 04a1616e01",
    total: "04 0176 0105",
    bag: "05 0176 026869" + "03 0176 00",
    set: "06 0170 03 026161",
    map: "08 0170 03 02616b 0102" + "05 0164 02616a",
    multimap: "07 0170 02 0101 01f5",
    list: "0c 0174 3ff0000000000000 0103" + "12 0172 4000000000000000 7ff0000000000000",
    "beamline-pending-timers": "17 0170 04 0174 0178 4000000000000000 3ff0000000000000",
  };
  const goldenBags = () => Object.fromEntries(Object.entries(GOLDEN).map(([k, hex]) => [k, hex.replaceAll(" ", "")]));
  const STORED = { ...EVERY_KIND, value: state.value(z.object({ n: z.number() })), bag: state.bag(coders.string) };

  it("writes the bytes that running jobs hold", async () => {
    const runner = fakeRunner();
    const key = await runner.open(STORED, [pendingTimersLayout()]);
    const s = key.byName;
    s.value.set({ n: 1 });
    s.total.add(5);
    s.bag.add("hi");
    s.bag.add("");
    s.set.add("a");
    s.map.set("k", 2);
    s.map.delete("j");
    s.multimap.add(1, true);
    s.list.add(1, 3);
    s.list.deleteRange(2, Number.POSITIVE_INFINITY);
    s["beamline-pending-timers"].set(["t", "x"], [2, 1]);
    key.flush();
    expect(runner.bags).toEqual(goldenBags());
  });

  it("reads the bytes that running jobs hold", async () => {
    const key = await fakeRunner(goldenBags()).open(STORED);
    expect(await readAll(key.byName)).toEqual({
      value: { n: 1 },
      total: 5,
      bag: ["hi", ""],
      set: ["a"],
      map: [["k", 2]],
      multimap: [[1, true]],
      list: [[1, 3]],
    });
  });

  it("reads a value whose schema has since gained, lost and reordered fields", async () => {
    const runner = fakeRunner();
    const before = await runner.open({ user: state.value(z.object({ a: z.int(), b: z.string(), gone: z.boolean() })) });
    before.byName.user.set({ a: 1, b: "x", gone: true });
    before.flush();
    const after = await runner.open({
      user: state.value(z.object({ b: z.string(), a: z.int(), c: z.int().default(7) })),
    });
    expect(after.byName.user.get()).toEqual({ a: 1, b: "x", c: 7 });
    const stricter = await runner.open({ user: state.value(z.object({ c: z.int() })) });
    expect(() => stricter.byName.user.get()).toThrow(/"user" holds a value that does not fit its schema \(c: /);
  });

  it("refuses what was stored as another kind, or in a later format", async () => {
    const { byName } = await fakeRunner({ map: goldenBags().value, value: "03027600" }).open(EVERY_KIND);
    await expect(byName.map.size()).rejects.toThrow('"map" was stored as another kind of state');
    expect(() => byName.value.get()).toThrow("a later version of Beamline");
  });

  it("merges a bundle's writes, sends only what changed, and keeps each log short", async () => {
    const runner = fakeRunner();
    const key = await runner.open(EVERY_KIND);
    for (let n = 0; n < 100; n++) key.byName.total.add(1);
    key.flush();
    key.byName.total.add(0);
    key.flush();
    expect(runner.writes).toEqual(["append total"]);
    await key.byName.map.size();
    for (let n = 0; n < 1_000; n++) {
      key.byName.map.set("only", n);
      key.byName.total.add(1);
      key.flush();
    }
    expect(runner.bags.map.length / 2).toBeLessThan(300);
    expect(runner.bags.total.length / 2).toBeLessThan(40);
  });

  it("sorts many entries that come in any order, and keeps long keys apart", async () => {
    const { list, map } = (await fakeRunner().open(EVERY_KIND)).byName;
    for (let n = 0; n < 500; n++) list.add((n * 37) % 250, n);
    expect(await list.first()).toEqual([0, 0]);
    expect((await list.range(37, 39)).map(([, n]) => n)).toEqual([1, 251, 224, 474]);
    map.set("k".repeat(20_000), 1);
    map.set("k".repeat(200), 2);
    expect([await map.get("k".repeat(20_000)), await map.get("k".repeat(200))]).toEqual([1, 2]);
  });
});
