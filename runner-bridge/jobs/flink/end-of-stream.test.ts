import { expect, it } from "vitest";
import { encodeMessage } from "../../../proto/codec.js";
import { TRANSFORM_URNS } from "../../../proto/urns.js";
import { endOfStreamCheck, sourcesAmong } from "./end-of-stream.js";

const END = "9223372036854775807";
/** As Flink named the vertices of a periodic source that writes files. */
const NAMES = [
  "Source: Impulse",
  "[4]Periodic/{Start, Ticks}",
  "[5]{Periodic, Window, Map, WriteText}",
  "WriteText/Group -> [2]WriteText/{WriteGroups, Gather:Keyed}",
  "[1]WriteText/Publish",
];

it("finds the vertices that hold sources, and takes all when it cannot", () => {
  const sources = (step) =>
    sourcesAmong(
      NAMES.map((name, index) => ({ name, isKeyed: index === 2 || index === 3 })),
      [step],
    ).map(({ name }) => name);
  expect(sources("Periodic/Ticks/Process")).toEqual([NAMES[0], NAMES[2]]);
  expect(sources("Elsewhere")).toEqual(NAMES);
});

it("does not take a sink for a source because they share a scope", () => {
  const source = { name: "[3]Job/{Periodic, WriteText}", isKeyed: true };
  expect(sourcesAmong([source, { name: "[2]{Job, Log}", isKeyed: false }], ["Job/Periodic/Process"])).toEqual([source]);
});

it("takes a stream for ended only when every subtask of its source has, and checkpoints have followed", async () => {
  const flink = { watermarks: [], completed: 0 };
  async function call(_, path) {
    if (path.endsWith("/checkpoints")) return { counts: { completed: flink.completed } };
    if (!path.includes("/metrics")) return { vertices: [{ id: "v", name: "[1]Read", parallelism: 2 }] };
    return flink.watermarks.map((value, subtask) => ({ id: `${subtask}.[1]Read.currentOutputWatermark`, value }));
  }
  const spec = { urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", { restrictionCoderId: "c" }) };
  const check = endOfStreamCheck({ components: { transforms: { a: { uniqueName: "Read", spec } } } });
  const answers = [];
  for (const [watermarks, completed] of [
    [[END], 0],
    [[END], 5],
    [[END, "7"], 10],
    [[END, END], 20],
    [[END, END], 21],
    [[END, END], 22],
  ]) {
    Object.assign(flink, { watermarks, completed });
    answers.push(await check({ rest: { call }, id: "job" }));
  }
  expect(answers).toEqual([false, false, false, false, false, true]);
});
