import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { loadavg } from "node:os";
import { join } from "node:path";
import { OFFLINE_ENVIRONMENT } from "../conformance/peers/offline.js";
import { describeExit, lastWords, startChild } from "../runner-bridge/launchers/child-process.js";
import { type CommandFor, setUp, type Workspace } from "./contenders.js";
import { type Flink, startFlink } from "./flink.js";
import { watchPeakMemory } from "./peak-memory.js";
import { type Race, rounded, type Timing } from "./results.js";
import { type Contender, LABELS, type Workload } from "./workloads.js";

/** A hung runner must not hang the benchmark. */
const JOB_TIMEOUT_MS = 15 * 60_000;
/** Enough of a workload for the server to compile what each contender has it do. */
const WARM_UP_SHARE = 0.05;

/** How to run the workloads. */
export interface RaceSettings extends Workspace {
  readonly scale: number;
  readonly rounds: number;
  readonly machine: string;
  /** The path of the text whose words are counted. */
  text(): string;
  onProgress(line: string): void;
}

interface Run {
  readonly seconds: number;
  readonly peakMb: number | undefined;
  readonly output: string;
}

type Job = Pick<Workload, "name" | "program" | "size" | "keys" | "streaming" | "writeInput">;

const isOnFlink = (contender: Contender): boolean => contender !== "embedded" && contender !== "loop";

/** Runs the workloads in rounds, each contender in turn, and yields all that is known after each round. */
export async function* race(
  workloads: readonly Workload[],
  settings: RaceSettings,
): AsyncGenerator<Record<string, Race>> {
  const commands = new Map<Contender, CommandFor>();
  for (const contender of new Set(workloads.flatMap(({ contenders }) => contenders))) {
    commands.set(contender, await setUp(contender, settings));
  }
  const flink = [...commands.keys()].some(isOnFlink) ? await startFlink(settings.scratch) : undefined;
  const run = (contender: Contender, job: Job, scale: number): Promise<Run> =>
    runJob(contender, commands.get(contender) as CommandFor, scaled(job, scale), settings, flink);
  try {
    for (const contender of [...commands.keys()].filter(isOnFlink)) {
      const first = workloads.find(({ contenders }) => contenders.includes(contender));
      if (first) await run(contender, first, settings.scale * WARM_UP_SHARE);
    }
    const races: Record<string, Race> = {};
    const outputs = new Map<string, { readonly output: string; readonly by: Contender }>();
    for (let round = 0; round < settings.rounds; round++) {
      const empties = new Map<string, number>();
      for (const workload of workloads) {
        const { name, streaming, contenders } = workload;
        races[name] ??= {
          size: scaled(workload, settings.scale).size,
          machine: settings.machine,
          load: [],
          timings: {},
        };
        const { timings, load } = races[name];
        for (const contender of rotated(contenders, round)) {
          const sdk = contender === "flink-schema" ? "flink" : contender;
          const kind = `${sdk} ${streaming}`;
          const emptyJob = { name: "empty", program: "empty", size: 1, streaming };
          const empty = empties.get(kind) ?? (await run(sdk, emptyJob, 1)).seconds;
          empties.set(kind, empty);

          const full = await run(contender, workload, settings.scale);
          const { output } = full;
          const first = outputs.get(name) ?? { output, by: contender };
          outputs.set(name, first);
          if (output !== first.output) {
            throw new Error(`${name}: ${LABELS[contender]} gave ${output}, but ${LABELS[first.by]} ${first.output}.`);
          }
          const timing = withRun(timings[contender], full, empty);
          timings[contender] = timing;
          if (workload.growthOf?.includes(contender)) {
            timing.tenth = withRun(timing.tenth, await run(contender, workload, settings.scale / 10), empty);
          }
          load.push(rounded(loadavg()[0] ?? 0));
        }
      }
      yield races;
    }
  } finally {
    await flink?.stop();
  }
}

function withRun(timing: Timing = { runs: [], empty: [] }, { seconds, peakMb }: Run, empty: number): Timing {
  const peak = Math.max(timing.peakMb ?? 0, peakMb ?? 0) || undefined;
  return { ...timing, runs: [...timing.runs, seconds], empty: [...timing.empty, empty], peakMb: peak };
}

/** No contender always runs first, or straight after the same other one's garbage. */
function rotated<T>(items: readonly T[], by: number): T[] {
  return [...items.slice(by % items.length), ...items.slice(0, by % items.length)];
}

function scaled(job: Job, scale: number): Job {
  const of = (full = 1): number => Math.max(1, Math.round(full * scale));
  return { ...job, size: of(job.size), keys: of(job.keys) };
}

async function runJob(
  contender: Contender,
  commandFor: CommandFor,
  { name, program, size, keys = 1, streaming = false, writeInput }: Job,
  { scratch, text, onProgress }: RaceSettings,
  flink: Flink | undefined,
): Promise<Run> {
  const input = join(scratch, `${program.replace(/\d+$/, "")}-${size}.txt`);
  if (!existsSync(input)) writeInput?.(input, size, text);
  const output = join(scratch, "output.txt");
  writeFileSync(output, "");
  const flags = { input, output, size, keys };
  const [command = "", ...args] = commandFor({ program, streaming, endpoint: flink?.endpoint ?? "", flags });

  const started = performance.now();
  const signal = AbortSignal.timeout(JOB_TIMEOUT_MS);
  const child = startChild({ name: LABELS[contender], command, args, env: OFFLINE_ENVIRONMENT, signal });
  const peak = watchPeakMemory(child.pid);
  const exit = await child.exited;
  const whole = (performance.now() - started) / 1000;
  const peakMb = peak();
  if (exit.code !== 0) {
    throw new Error(`${name}: ${LABELS[contender]} ${describeExit(exit)}.${lastWords(child.logTail(), 20)}`);
  }
  const seconds = rounded(flink && isOnFlink(contender) ? flink.takeJobTime() : whole);
  onProgress(`${name} of ${size}, ${LABELS[contender]}: ${seconds} s (the command ${whole.toFixed(1)} s)`);
  return { seconds, peakMb, output: describeLines(readFileSync(output, "utf8")) };
}

/** The same for the same lines in any order. */
function describeLines(text: string): string {
  const lines = text.split("\n").filter(Boolean).sort();
  return `${lines.length} lines with the hash ${createHash("sha256").update(lines.join("\n")).digest("hex").slice(0, 16)}`;
}
