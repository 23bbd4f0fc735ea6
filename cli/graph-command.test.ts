import { expect, it } from "vitest";
import { pythonTransform } from "../sdk/expansion/index.js";
import { constructPipeline } from "../sdk/graph/construct.js";
import { beamline, fixture } from "./fixtures/beamline.js";
import pictured from "./fixtures/pictured.js";
import { diagramOf } from "./pictures/diagram.js";
import { toMermaid } from "./pictures/mermaid.js";

const diagram = async (definition) => diagramOf((await constructPipeline(definition, { options: {} })).pipeline);

it("draws composites and side inputs, leaves out the SDK's own steps, and keeps a user's text as text", async () => {
  const chart = toMermaid(await diagram(pictured));
  expect(chart).toContain(
    'subgraph n1["enrich"]\n    n2("Plans"):::step\n    n3("KeyBy"):::step\n    n4("Dedupe<br>state#58; seen")',
  );
  expect(chart).toContain('n2 -.->|"plans"| n4');
  expect(chart).not.toMatch(/Keyed|Impulse|<img|<script/);
});

it("says which language runs a step, without calling its service", async () => {
  const build = (root) => root.apply(pythonTransform("apache_beam.Impulse", {}, { service: { python: [] } }));
  expect(toMermaid(await diagram({ build }))).toMatch(/<br>Python"\):::foreign/);
});

it("prints an SVG by default, with each rewrite for a runner and its reason", async () => {
  const { code, stdout } = await beamline(["graph", fixture("pictured.ts"), "--runner", "spark"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/<svg [^>]*xmlns="http:\/\/www.w3.org\/2000\/svg"/);
  expect(stdout).toContain(">Precombine<");
  expect(stdout).toContain("Combines before the shuffle, which Spark");
  expect(stdout).not.toMatch(/<img|<script/);
});
