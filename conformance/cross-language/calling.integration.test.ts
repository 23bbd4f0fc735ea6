import { coders } from "beamline";
import { external, javaTransform, pythonCallable, pythonTransform, typed } from "beamline/expansion";
import { collect } from "beamline/testing";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { z } from "zod";
import { javaServiceClassPath } from "../../runner-bridge/expansion/java-service.js";
import { ServicePool } from "../../runner-bridge/expansion/service-pool.js";
import { temporaryDirectory } from "../../runner-bridge/temporary-directory.js";
import { randomRows } from "../../sdk/coders/fixtures/random-rows.js";
import { rowCoderFromSchema } from "../../sdk/coders/rows/row-coder.js";
import { pythonPeer } from "../peers/python.js";
import { compileJava } from "./fixtures/java-classes.js";

const { bytes, kv, nullable, string } = coders;
const classes = temporaryDirectory();
const services = new ServicePool({ localWorkers: true });
const java = { service: "" };
const python = { service: "" };

beforeAll(async () => {
  vi.stubEnv("BEAMLINE_PYTHON", pythonPeer().python);
  await compileJava("RoundTrips.java", await javaServiceClassPath({ maven: [] }, {}), classes.path);
  const started = await Promise.all([
    services.open({ maven: [], classPath: [classes.path] }),
    services.open({ python: [] }),
  ]);
  [java.service, python.service] = started.map(({ client }) => client.address);
});

afterAll(async () => {
  await services.close();
  classes.dispose();
});

const pythonMap = (source: string, options = {}) =>
  pythonTransform("apache_beam.Map", { args: [pythonCallable(source)] }, { ...python, ...options });

test.each([
  ["Java", () => javaTransform("RoundTrips$Rows", {}, java)],
  ["Python", () => pythonTransform("apache_beam.Filter", { args: [pythonCallable("lambda row: True")] }, python)],
])("random rows of random schemas come back from %s unchanged", async (_, roundTrip) => {
  const cases = fc.sample(randomRows(), { seed: 6, numRuns: 30 });
  const returned = await collect((root) => {
    // All of a case's rows in one, since a collection has no order.
    const trips = cases.map(({ schema, rows }, index) => {
      const batch = {
        id: schema.id.replace(/^.{8}/, "ffffffff"),
        fields: [{ name: "rows", type: { arrayType: { elementType: { rowType: { schema } } } } }],
      };
      return [index, root.create([{ rows }]).withCoder(rowCoderFromSchema(batch)).apply(roundTrip())];
    });
    return Object.fromEntries(trips);
  });
  expect(Object.values(returned)).toEqual(cases.map(({ rows }) => [{ rows }]));
});

test.each(["embedded", "prism"] as const)(
  "Java and Python transforms of each kind give their results on %s",
  async (runner) => {
    const show = javaTransform(
      "RoundTrips$Show",
      { method: "after", args: [">"], builders: [["withRepeats", typed(z.int32(), 2)]] },
      java,
    );
    const Limits = z.object({ low: z.int32(), minusOne: z.int32(), high: z.int32() });
    const limits = { low: -2147483648, minusOne: -1, high: 2147483647 };
    const pair = kv(nullable(bytes), nullable(bytes));
    const sequence = "beam:schematransform:org.apache.beam:generate_sequence:v1";

    const results = await collect(
      (root) => {
        const rows = root.create([limits]).withSchema(Limits);
        const pairs = root.apply(javaTransform("RoundTrips$NullablePairs", {}, { ...java, output: pair }));
        const numbers = root.apply(external(sequence, { start: 0, end: 3 }, java));
        return {
          natural: numbers,
          typed: root.apply(
            external(sequence, { start: 5, end: 6 }, { ...java, output: z.object({ value: z.int() }) }),
          ),
          javaToPython: numbers.apply(pythonMap("lambda row: 'x' * row.value", { output: string })),
          pythonRows: rows.apply(
            pythonMap("import apache_beam as beam\ndef widen(row):\n  return beam.Row(span=row.high - row.low)", {
              output: z.object({ span: z.int() }),
            }),
          ),
          longs: root
            .create([2n ** 62n])
            .withCoder(coders.bigint)
            .apply(pythonMap("lambda n: n + 1", { output: coders.bigint })),
          limits: rows.apply(javaTransform("RoundTrips$Rows", {}, { ...java, output: Limits })),
          limitsInJava: rows.apply(show),
          pairs: pairs.map((parts) => JSON.stringify(parts.map((part) => part && [...part]))),
          pairsInJava: pairs.apply(show),
        };
      },
      { runner },
    );
    const inOrder = (values: unknown[]) => values.toSorted((a, b) => ((a.value ?? a) < (b.value ?? b) ? -1 : 1));
    expect(Object.fromEntries(Object.entries(results).map(([name, values]) => [name, inOrder(values)]))).toEqual({
      natural: [{ value: 0n }, { value: 1n }, { value: 2n }],
      typed: [{ value: 5 }],
      javaToPython: ["", "x", "xx"],
      pythonRows: [{ span: 2 ** 32 - 1 }],
      longs: [2n ** 62n + 1n],
      limits: [limits],
      limitsInJava: [">>[-2147483648, -1, 2147483647]"],
      pairs: ["[[107],null]", "[[],[118]]", "[null,[118]]"],
      pairsInJava: [">>[107] null", ">>[] [118]", ">>null [118]"],
    });
  },
);

test.each([
  [
    "a Java class that does not exist",
    () => javaTransform("acme.Missing", {}, java),
    /Missing\/External".*Could not find class acme.Missing/s,
  ],
  [
    "a Python module that does not exist",
    () => pythonTransform("acme.Missing", {}, python),
    /Missing: ModuleNotFoundError: No module named 'acme'$/,
  ],
  [
    "a Python output that would be pickled",
    () => pythonMap("lambda word: object()"),
    /cannot read its output.*type hint/,
  ],
  [
    "a Python step that raises",
    () => pythonMap("lambda word: 1 // 0", { output: coders.int }),
    /Map\/External.*ZeroDivisionError/s,
  ],
])("%s is an error that names the step, with no stack frames", async (_, transform, message) => {
  const error = await collect((root) => root.create(["a"]).withCoder(string).apply(transform())).catch(
    (thrown) => thrown,
  );
  expect(error.message).toMatch(message);
  expect(error.message).not.toMatch(/\tat org\./);
});

test("a Java step that can run only in Docker is refused where there is none", async () => {
  const containersOnly = new ServicePool({ localWorkers: false });
  try {
    const { client } = await containersOnly.open({ maven: [] });
    vi.stubEnv("PATH", classes.path);
    const sequence = external(
      "beam:schematransform:org.apache.beam:generate_sequence:v1",
      { start: 0, end: 1 },
      { service: client.address },
    );
    await expect(collect((root) => root.apply(sequence))).rejects.toThrow(
      /"GenerateSequence\/External" can run only in the Docker image apache\/beam_java.*--alsoStartLoopbackWorker/,
    );
  } finally {
    vi.unstubAllEnvs();
    await containersOnly.close();
  }
});
