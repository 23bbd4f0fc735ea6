import { createHash, randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { asValue, coders, fixedWindows, type PCollection, sessionWindows, splittable, state, sum } from "beamline";
import { defineTransforms, external } from "beamline/expansion";
import { serve, type TransformService } from "beamline/serve";
import { collect, collectWindowed, testStream } from "beamline/testing";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { decodeMessage, encodeMessage } from "../proto/codec.js";
import { connect } from "../proto/grpc/client.js";
import type { ExpansionRequest } from "../proto/messages.js";
import { ARTIFACT_URNS, CODER_URNS, ENVIRONMENT_URNS, WINDOW_URNS } from "../proto/urns.js";
import { toStruct } from "../proto/well-known.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { refusalAnnotation } from "../sdk-harness/bundles/runner-refusal.js";

const { int, kv, string } = coders;
const Price = z.object({ price: z.number() });
const quiet = { onProgress() {} };
const sunk: string[] = [];
let served: TransformService;
const on = <Options>(options?: Options) => ({ service: served.address, ...options });

const transforms = defineTransforms({
  "acme:scale:v1": {
    config: z.object({ factor: z.number().positive(), round: z.object({ up: z.boolean() }).default({ up: false }) }),
    input: Price,
    expand: (rows, { factor, round }) =>
      rows.map(({ price }) => ({ price: round.up ? Math.ceil(price * factor) : price * factor })).withSchema(Price),
  },
  "acme:same:v1": { input: z.unknown(), expand: (elements) => elements },
  "acme:stock:v1": {
    expand(root) {
      const id = root.once("id", () => randomBytes(8).toString("hex"));
      const schema = z.object({ price: z.number(), count: z.int(), id: z.string() });
      return root.create([{ price: 2, count: 3, id }]).withSchema(schema);
    },
  },
  "acme:sink:v1": { input: string, expand: (words) => void words.map((word) => sunk.push(word)) },
  "acme:bytes:v1": { config: "bytes", expand: (root, payload) => root.create([...payload]).withCoder(int) },
  "acme:split:v1": {
    input: { numbers: int, limit: int },
    outputs: ["low", "high"],
    expand({ numbers, limit }) {
      const sideInputs = { limit: asValue(limit) };
      return {
        low: numbers.filter((n, context) => n < context.sideInputs.limit, { sideInputs }),
        high: numbers.filter((n, context) => n >= context.sideInputs.limit, { sideInputs }),
      };
    },
  },
  "acme:running:v1": {
    input: kv(string, int),
    expand: (pairs) =>
      pairs
        .parDo({
          state: { count: state.value<number>() },
          *process([key], { state }) {
            state.count.set((state.count.get() ?? 0) + 1);
            yield [key, state.count.get() as number] as [string, number];
          },
        })
        .combinePerKey(sum())
        .withCoder(kv(string, int)),
  },
  "acme:minutes:v1": { input: int, expand: (numbers) => numbers.window(fixedWindows("1m")) },
  "acme:nested:v1": {
    input: Price,
    expand: (rows): PCollection<unknown> => rows.apply(external("acme:scale:v1", { factor: 3 }, on())),
  },
  "acme:sessions:v1": {
    input: kv(string, int),
    expand: (pairs) => pairs.window(sessionWindows("1m")).combinePerKey(sum()).withCoder(kv(string, int)),
  },
  "acme:read:v1": {
    config: "bytes",
    input: kv(string, int),
    expand(pairs, payload) {
      const more = {
        plain: {},
        timed: { watermark: "monotonic" },
        sided: { sideInputs: { first: asValue(pairs) } },
      }[Buffer.from(payload).toString()];
      return pairs
        .apply(splittable({ restriction: () => ({ start: 0, end: 0 }), *process() {}, ...more }))
        .withCoder(int);
    },
  },
  "acme:schemaless:v1": { input: int, expand: (numbers) => numbers.map((n) => ({ n })) },
  "acme:faulty:v1": {
    input: int,
    expand: (numbers) => numbers.map(() => JSON.parse("{"), { name: "Parse" }).withCoder(int),
  },
});

beforeAll(async () => {
  served = await serve(transforms, quiet);
});
afterAll(() => served.stop());

const sorted = (values: unknown[]) => values.toSorted();

describe("a pipeline that calls served transforms", () => {
  test("gets rows, several inputs and outputs, state, payloads, sinks and nested calls", async () => {
    const results = await collect((root) => {
      const prices = root.create([{ item: "tea", price: 1.25 }]).withSchema(Price.extend({ item: z.string() }));
      const numbers = root.create([1, 5, 9]).withCoder(int);
      root
        .create(["down"])
        .withCoder(string)
        .apply(external("acme:sink:v1", {}, on()));
      return {
        scaled: prices.apply(external("acme:scale:v1", { factor: 2 }, on({ output: Price }))),
        rounded: prices.apply(external("acme:scale:v1", { factor: 2, round: { up: true } }, on())),
        nested: prices.apply(external("acme:nested:v1", {}, on())),
        bytes: root.apply(external("acme:bytes:v1", Uint8Array.of(7), on({ output: coders.bigint }))),
        running: root
          .create<[string, number]>([
            ["a", 0],
            ["a", 0],
            ["a", 0],
          ])
          .withCoder(kv(string, int))
          .apply(external("acme:running:v1", {}, on())),
        ...external(
          "acme:split:v1",
          {},
          on({ outputs: { low: int, high: int } }),
        )({ numbers, limit: root.create([5]).withCoder(int) }),
      };
    });
    expect({ ...results, high: sorted(results.high), sunk }).toEqual({
      scaled: [{ price: 2.5 }],
      rounded: [{ price: 3 }],
      nested: [{ price: 3.75 }],
      bytes: [7n],
      running: [["a", 6]],
      low: [1],
      high: [5, 9],
      sunk: ["down"],
    });
  });

  test("can apply one transform to collections of different coders", async () => {
    const same = external("acme:same:v1", {}, on());
    const results = await collect((root) => ({
      words: root.create(["a"]).withCoder(string).apply(same),
      numbers: root.create([1]).withCoder(int).apply(same).apply(same),
    }));
    expect(results).toEqual({ words: ["a"], numbers: [1] });
  });

  test("reads rows by field name", async () => {
    const output = z.object({
      note: z.string().optional(),
      count: z.int(),
      unit: z.string().default("kg"),
      price: z.number(),
    });
    expect(await collect((root) => root.apply(external("acme:stock:v1", {}, on({ output }))))).toEqual([
      { count: 3, unit: "kg", price: 2 },
    ]);
  });

  test("can stream through one that has a side input, once the service knows the runner", async () => {
    const streamThrough = (service: string) =>
      collect((root) => {
        const stream = testStream<number>().add({ value: 1, timestamp: 0 }, { value: 9, timestamp: 20 });
        const inputs = { numbers: root.apply(stream).withCoder(int), limit: root.create([5]).withCoder(int) };
        return external("acme:split:v1", {}, { service, outputs: { high: int } })(inputs);
      });
    await expect(streamThrough(served.address)).rejects.toThrow(/Filter" has a side input in a stream.*--runner/);
    const told = await serve(transforms, { runner: "embedded" });
    onTestFinished(() => told.stop());
    expect(await streamThrough(told.address)).toEqual({ high: [9] });
  });

  test("keeps the windows that it says the transform gives", async () => {
    const minutes = external("acme:minutes:v1", {}, on({ output: int, windows: fixedWindows("1m") }));
    const [total] = await collectWindowed((root) =>
      root
        .create([1, 2])
        .withTimestamps(() => 61_000)
        .withCoder(int)
        .apply(minutes)
        .combineGlobally(sum()),
    );
    expect(total).toMatchObject({ value: 3, window: { start: 60_000, end: 120_000 } });
  });

  test("fails with the served step's name when that step throws", async () => {
    const failing = collect((root) =>
      root
        .create([1])
        .withCoder(int)
        .apply(external("acme:faulty:v1", {}, on())),
    );
    await expect(failing).rejects.toThrow(/Faulty\/External\/Parse.*JSON/s);
  });

  const prices = (root) => root.create([{ price: 1 }]).withSchema(Price);
  const ints = (root) => root.create([1]).withCoder(int);
  const source = (root) => root;
  test.each([
    ["a missing field", prices, "scale", {}, {}, /"factor" is required/],
    [
      "a misspelt field",
      prices,
      "scale",
      { factor: 1, round: { upp: true } },
      {},
      /"round.upp" is unknown. The fields are up/,
    ],
    ["a field of the wrong type", prices, "scale", { factor: "2" }, {}, /"factor" takes a number/],
    ["a field that fails its check", prices, "scale", { factor: -1 }, {}, /"factor": Too small/],
    [
      "an input of the wrong type",
      ints,
      "scale",
      { factor: 1 },
      {},
      /declared as row\(price\), but the other SDK sends int/,
    ],
    [
      "an input with no schema",
      (root) => root.create([1]),
      "same",
      {},
      {},
      /Same\/External" passes "Create.*no schema/,
    ],
    [
      "an input in custom windows",
      (root) => ints(root).window({ assign: () => [{ start: 0, end: 1 }] }),
      "same",
      {},
      {},
      /Same\/External" passes .* in custom windows/,
    ],
    ["a missing input", source, "same", {}, {}, /takes one input, but was given none/],
    [
      "an output with no schema",
      ints,
      "schemaless",
      {},
      {},
      /returns ".*Map.main" to another SDK, but it has no schema/,
    ],
    [
      "a field that the rows lack",
      source,
      "stock",
      {},
      { output: z.object({ weight: z.number() }) },
      /Stock\/External.*"weight"/,
    ],
    [
      "an output that does not exist",
      source,
      "stock",
      {},
      { outputs: { rows: Price } },
      /no output "rows". Its outputs are "output"/,
    ],
    ["undeclared windows", ints, "minutes", {}, {}, /other windows than expected/],
    ["an unknown transform", source, "nothing", {}, {}, /no transform "acme:nothing:v1". It serves acme:scale:v1/],
  ])("is refused by name for %s", async (_, input, name, config, options, message) => {
    await expect(
      collect((root) => input(root).apply(external(`acme:${name}:v1`, config, on(options)))),
    ).rejects.toThrow(message);
  });
});

function request(urn: string, payload?: Uint8Array): ExpansionRequest {
  return {
    namespace: "ns_",
    transform: { uniqueName: "Caller", spec: { urn, payload }, inputs: { in: "pairs" } },
    components: {
      pcollections: { pairs: { uniqueName: "pairs", coderId: "c1", windowingStrategyId: "w", isBounded: "BOUNDED" } },
      windowingStrategies: {
        w: {
          windowFn: { urn: WINDOW_URNS.global },
          windowCoderId: "c4",
          trigger: { default: {} },
          mergeStatus: "NON_MERGING",
        },
      },
      coders: {
        c1: { spec: { urn: CODER_URNS.kv }, componentCoderIds: ["c2", "c3"] },
        c2: { spec: { urn: CODER_URNS.stringUtf8 } },
        c3: { spec: { urn: CODER_URNS.varint } },
        c4: { spec: { urn: CODER_URNS.globalWindow } },
      },
    },
  };
}

function clientOf(service, name) {
  const client = connect(name, service.address);
  onTestFinished(() => client.close());
  return client;
}

describe("the service", () => {
  test("starts every new id with the namespace, leaves the caller's alone, and defines all that it names", async () => {
    const sent = request("acme:running:v1");
    const { components, transform, error } = await clientOf(served, "ExpansionService").expand(sent);
    expect(error).toBeUndefined();
    expect(transform.inputs).toEqual({ in: "pairs" });
    expect(components).toMatchObject(sent.components);
    for (const [kind, table] of Object.entries(components)) {
      expect(Object.keys(table).filter((id) => !id.startsWith("ns_"))).toEqual(
        Object.keys(sent.components[kind] ?? {}),
      );
    }
    const steps = Object.values(components.transforms);
    expect(steps.filter(({ uniqueName }) => !uniqueName.startsWith("Caller/"))).toEqual([]);
    const payloads = steps
      .filter(({ spec }) => spec?.urn.includes("pardo"))
      .map(({ spec }) => decodeMessage("ParDoPayload", spec.payload));
    const named = JSON.stringify([transform, components, payloads], (_, value) =>
      typeof value === "bigint" ? 0 : value,
    ).match(/"ns_[^"]+"/g);
    const defined = Object.values(components).flatMap((table) => Object.keys(table).map((id) => JSON.stringify(id)));
    expect(named.filter((id) => !defined.includes(id))).toEqual([]);
  });

  test("names an unknown field in a configuration that was not checked by its caller", async () => {
    const schema = { fields: [{ name: "faktor", type: { atomicType: "BOOLEAN" as const } }] };
    const payload = encodeMessage("ExternalConfigurationPayload", { schema, payload: Uint8Array.of(1, 0, 1) });
    const { error } = await clientOf(served, "ExpansionService").expand(request("acme:scale:v1", payload));
    expect(error).toContain('The field "faktor" is unknown. The fields are factor, round.');
  });

  test.each([
    ["acme:running:v1", "", "PortableRunner", false],
    ["acme:read:v1", "plain", "PortableRunner", false],
    ["acme:read:v1", "timed", "PortableRunner", true],
    ["acme:sessions:v1", "", "PortableRunner", true],
    ["acme:sessions:v1", "", "org.apache.beam.runners.flink.FlinkRunner", true],
    ["acme:sessions:v1", "", "PrismRunner", false],
  ])(
    "marks for refusal on Prism only what would be wrong there: %s %s on %s",
    async (id, payload, runner, isMarked) => {
      const pipelineOptions = toStruct({ "beam:option:runner:v1": runner });
      const { components } = await clientOf(served, "ExpansionService").expand({
        ...request(id, Buffer.from(payload)),
        pipelineOptions,
      });
      const marks = Object.values(components.transforms).map(
        ({ annotations }) => annotations?.[refusalAnnotation("prism")],
      );
      expect(marks.some(Boolean)).toBe(isMarked);
    },
  );

  test("refuses a splittable step with a side input, whose elements a streaming caller on Flink would lose", async () => {
    const { error } = await clientOf(served, "ExpansionService").expand(request("acme:read:v1", Buffer.from("sided")));
    expect(error).toContain("a side input in a splittable step");
  });

  test("listens on loopback, and says when its port is taken", async () => {
    expect(served.address).toMatch(/^127\.0\.0\.1:/);
    await expect(serve(transforms, { port: served.port })).rejects.toThrow("Choose another --port");
  });

  test("refuses what is not a set of transforms", async () => {
    await expect(serve({ "acme:x:v1": {} } as never)).rejects.toThrow('"acme:x:v1" has no expand function');
  });

  test("hands out large artifacts side by side on one connection, and no file that it has not named", async () => {
    const folder = temporaryDirectory();
    onTestFinished(folder.dispose);
    const [asset, other] = [join(folder.path, "model.bin"), join(folder.path, "other.txt")];
    // Eight of these are many times the 10 MB that Node allows an HTTP/2 session by default.
    writeFileSync(asset, randomBytes(16 << 20));
    writeFileSync(other, "not an artifact");
    const service = await serve(new URL("fixtures/with-asset.ts", import.meta.url), { workerImage: "acme/worker:1" });
    onTestFinished(() => service.stop());

    const { components } = await clientOf(service, "ExpansionService").expand(
      request("acme:asset:v1", Buffer.from(asset)),
    );
    const [environment] = Object.values(components.environments);
    expect(environment.urn).toBe(ENVIRONMENT_URNS.docker);
    expect(environment.dependencies).toHaveLength(2);
    const artifact = environment.dependencies[1];
    const artifacts = clientOf(service, "ArtifactRetrievalService");
    async function hashOf(wanted) {
      const hash = createHash("sha256");
      for await (const { data } of artifacts.getArtifact({ artifact: wanted })) hash.update(data);
      return hash.digest("hex");
    }
    const { sha256 } = decodeMessage("ArtifactFilePayload", artifact.typePayload);
    for (let round = 0; round < 2; round++) {
      expect(await Promise.all(Array(8).fill(artifact).map(hashOf))).toEqual(Array(8).fill(sha256));
    }
    const typePayload = encodeMessage("ArtifactFilePayload", { path: other });
    await expect(hashOf({ typeUrn: ARTIFACT_URNS.file, typePayload })).rejects.toMatchObject({ status: "NOT_FOUND" });
  });
});
