// `npm run bench`: docs/performance.md has the method.
import { availableParallelism, cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";
import { Command, InvalidArgumentError, Option } from "commander";
import { kingLear } from "../conformance/peers/king-lear.js";
import { temporaryDirectory } from "../runner-bridge/temporary-directory.js";
import { measureHarness } from "./harness-alone.js";
import { measureStream } from "./kafka-stream.js";
import { publish, writeReport } from "./publish.js";
import { type RaceSettings, race } from "./race.js";
import type { Results } from "./results.js";
import { tables } from "./table.js";
import { type Contender, LABELS, WORKLOADS } from "./workloads.js";

interface Flags {
  readonly scale: number;
  readonly rounds: number;
  readonly only?: Contender[];
  readonly text?: string;
  readonly out: string;
  readonly save?: boolean;
  readonly source?: boolean;
}

const NAMES = [...WORKLOADS.map(({ name }) => name), "harness", "kafka"];

function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a number above 0.");
}

function matching(filter: string): string[] {
  const names = NAMES.filter((name) => new RegExp(`^(${filter})$`).test(name));
  if (names.length > 0) return names;
  throw new InvalidArgumentError(`The workloads are ${NAMES.join(", ")}.`);
}

async function bench(names: readonly string[], flags: Flags): Promise<void> {
  const { scale, rounds, only, source } = flags;
  const cli = fileURLToPath(new URL(source ? "../cli/main.ts" : "../dist/cli/main.js", import.meta.url));
  const hardware = `${availableParallelism()} cores of ${cpus()[0]?.model} with ${Math.round(totalmem() / 2 ** 30)} GB`;
  const settings: RaceSettings = {
    scale,
    rounds,
    scratch: temporaryDirectory().path,
    cli: [process.execPath, ...(source ? ["--import", "tsx"] : []), cli],
    machine: `${hardware}, Node ${process.versions.node}`,
    text: () => flags.text ?? kingLear(),
    onProgress: (line) => console.error(line),
  };
  const results: Results = { races: {} };
  function record(more: Partial<Results>): void {
    writeReport(Object.assign(results, more), flags.out);
    if (flags.save) publish(results);
  }
  const workloads = WORKLOADS.filter(({ name }) => names.includes(name)).map((workload) => ({
    ...workload,
    contenders: only
      ? [...new Set(only)].filter((each) => each === "embedded" || workload.contenders.includes(each))
      : workload.contenders,
  }));
  for await (const races of race(workloads, settings)) record({ races });
  if (names.includes("harness")) record({ harness: await measureHarness(settings) });
  if (names.includes("kafka")) record({ kafka: await measureStream(settings) });
  console.log(tables(results, "omit"));
}

new Command("npm run bench --")
  .description("Times Beamline beside Beam's Java, Go and Python SDKs and a plain Node loop.")
  .argument("[filter]", `a regular expression for whole names among ${NAMES.join(", ")}`, matching, ["wordcount"])
  .option("--scale <factor>", "multiplies the size of each workload", positive, 1)
  .option("--rounds <count>", "how often each contender runs", (text) => Math.ceil(positive(text)), 3)
  .addOption(new Option("--only <contenders...>", "leaves the others out").choices(Object.keys(LABELS)))
  .option("--text <file>", "counts the words of this file instead of King Lear")
  .option("--out <folder>", "where the figures, the table and the chart go", "out/bench")
  .addOption(new Option("--save", "records the figures in the docs").conflicts(["text", "source"]))
  .option("--source", "runs Beamline from its sources, which start slowly, instead of dist/")
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .action(bench)
  .parseAsync()
  .catch((error: Error) => {
    console.error(error.message);
    process.exit(1);
  });
