import type { Command } from "commander";
import { expandPipeline } from "../runner-bridge/expansion/expand-pipeline.js";
import { planPipeline } from "../runner-bridge/plan.js";
import type { RunnerName } from "../runner-bridge/profiles.js";
import { checkRunOptions, runnerCalled } from "../runner-bridge/run-options.js";
import { BeamlineError } from "../sdk/errors.js";
import type { Construction } from "../sdk/graph/construct.js";
import { type Diagram, diagramOf } from "./pictures/diagram.js";
import { toDot, toSvg } from "./pictures/dot.js";
import { toMermaid } from "./pictures/mermaid.js";
import { type PipelineCall, registerPipelineCommand } from "./pipeline-command.js";

const FORMATS = new Map<string, (diagram: Diagram) => string | Promise<string>>([
  ["svg", toSvg],
  ["dot", toDot],
  ["mermaid", toMermaid],
]);

/** Adds `beamline graph`. */
export function registerGraphCommand(program: Command): void {
  const group = "Picture";
  registerPipelineCommand(program, {
    name: "graph",
    description: "print a picture of a pipeline",
    flags: [
      { key: "format", flag: "format", argument: [...FORMATS.keys()].join("|"), description: "(default: svg)", group },
      {
        key: "runner",
        flag: "runner",
        argument: "name",
        description: "show the rewrites for a runner, and why",
        group,
      },
      { key: "streaming", flag: "streaming", description: "for the runner's streaming mode", group },
    ],
    threadsOnly: () => true,
    action: printGraph,
  });
}

async function printGraph({ source, options, flags, spellOption }: PipelineCall): Promise<void> {
  try {
    const format = flags.format?.at(-1) ?? "svg";
    const draw = FORMATS.get(format);
    if (!draw) throw new BeamlineError("usage", `--format is svg, dot or mermaid; got "${format}".`);
    const runner = flags.runner && runnerCalled(flags.runner.at(-1));
    const construction = await source.construct({ options, spellOption });
    const diagram = runner ? await asRunOn(runner, construction, !!flags.streaming) : diagramOf(construction.pipeline);
    process.stdout.write(await draw(diagram));
  } finally {
    source.dispose();
  }
}

async function asRunOn(runner: RunnerName, construction: Construction, streaming: boolean): Promise<Diagram> {
  const expanded = await expandPipeline(construction, checkRunOptions({}).settings);
  try {
    const { pipeline, notes } = planPipeline(expanded.pipeline, runner, streaming);
    return diagramOf(pipeline, { notes });
  } finally {
    await expanded.stop();
  }
}
