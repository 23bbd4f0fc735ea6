import { appendFileSync } from "node:fs";
import { definePipeline, type PCollection, type PipelineDefinition, type Root } from "beamline";
import { periodic } from "beamline/io";
import { z } from "zod";

const flags = z.object({
  workload: z.string(),
  output: z.string(),
  input: z.string().default(""),
  size: z.number().default(0),
  keys: z.number().default(1),
  unbounded: z.boolean().default(false),
});

/** What every SDK's program is told. */
export type Flags = z.output<typeof flags>;

/** A pipeline that appends its results to one file, as the peers do, so that no SDK's file sink is part of a figure. */
export function workloadPipeline(
  results: (root: Root, flags: Flags) => PCollection<string>,
): PipelineDefinition<typeof flags> {
  return definePipeline({
    options: flags,
    build(root, options) {
      results(root, options).parDo({
        name: "Append",
        setup: (): string[] => [],
        process(line, { instance }) {
          instance.push(`${line}\n`);
        },
        finishBundle: ({ instance }) => appendFileSync(options.output, instance.splice(0).join("")),
      });
    },
  });
}

/** One element. A stream needs an unbounded one: on bounded input, a stateful step would never call its runner. */
export function start(root: Root, { unbounded }: Flags): PCollection<number> {
  return unbounded ? root.apply(periodic("1s", { count: 1 })) : root.create([0]);
}
