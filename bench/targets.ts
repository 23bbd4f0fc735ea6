import { EVENTS_PER_SECOND, STREAM_SECONDS } from "./kafka-stream.js";
import { median, netRuns, type Results, type StreamFigures, type Timing } from "./results.js";
import { type Contender, LABELS, NEXMARK_QUERIES, PEERS, WORKLOADS } from "./workloads.js";

/** Below this, the difference between a job and an empty one is mostly noise, and dividing by it would flatter us. */
export const RESOLUTION_SECONDS = 0.1;

/** One aim, and where it stands. `value` is NaN when it has not been measured. */
export interface Verdict {
  readonly title: string;
  readonly value: number;
  readonly unit: string;
  readonly bound: "at least" | "at most";
  readonly limit: number;
}

/** Whether a measured figure meets its target. */
export const isMet = ({ value, bound, limit }: Verdict): boolean =>
  bound === "at least" ? value >= limit : value <= limit;

/** A contender's median time, net of its empty job; NaN if it has not run. */
export function netSeconds({ races }: Results, workload: string, contender: Contender): number {
  return netOf(races[workload]?.timings[contender]);
}

function netOf(timing: Timing | undefined): number {
  return timing ? Math.max(median(netRuns(timing)), RESOLUTION_SECONDS) : Number.NaN;
}

/** Every target, measured or not. */
export function verdicts(results: Results): Verdict[] {
  const { races, harness, kafka } = results;
  const net = (workload: string, contender: Contender): number => netSeconds(results, workload, contender);
  const lead = (workload: string, ours: Contender = "flink", peers = PEERS): number =>
    Math.min(...peers.map((peer) => net(workload, peer))) / net(workload, ours);
  const overLoop = (ours: Contender): number => net("wordcount", ours) / net("wordcount", "loop");
  return [
    atLeast("Word count: speed against the fastest peer", lead("wordcount"), 5),
    atLeast("Word count: speed against Python", lead("wordcount", "flink", ["python"]), 3),
    atMost("Word count: time against the plain loop", overLoop("flink"), 2.5),
    atLeast("Grouping, default coder: speed against the fastest peer", lead("group"), 1),
    atLeast("Grouping, schema: speed against the fastest peer", lead("group", "flink-schema"), 1),
    atLeast("Value state, batch: speed against the fastest peer", lead("state-batch"), 3),
    atLeast("Value state, streaming: speed against the fastest peer", lead("state-streaming"), 3),
    ...NEXMARK_QUERIES.map((query) =>
      atLeast(`Nexmark ${query}: speed against Python`, lead(`nexmark-${query}`, "flink", ["python"]), 3),
    ),
    atLeast("Kafka: events a second", kafka?.eventsPerSecond, EVENTS_PER_SECOND, ""),
    atLeast("Kafka: held for", kafka?.seconds, STREAM_SECONDS, " s"),
    atMost("Kafka: lag gained, from the first third to the last", kafka && lagGrowth(kafka), 1, " s"),
    atMost("Harness alone: one fused map", median(harness?.nanosPerMap ?? []), 25, " ns"),
    atLeast("Harness alone: five-field rows a second, in and out", median(harness?.rowsPerSecond ?? []), 1e6, ""),
    atMost("Embedded word count: time against the plain loop", overLoop("embedded"), 1.5),
    atMost("Embedded one-line job: the whole command", median(races.wordcount?.timings.embedded?.empty ?? []), 1, " s"),
    ...tenfoldVerdicts(results),
  ];
}

function tenfoldVerdicts({ races }: Results): Verdict[] {
  return WORKLOADS.flatMap(({ name, title, growthOf = [] }) =>
    growthOf.map((contender) => {
      const timing = races[name]?.timings[contender];
      return atMost(`${title}: time against a tenth (${LABELS[contender]})`, netOf(timing) / netOf(timing?.tenth), 11);
    }),
  );
}

/** The lag rises between checkpoints and falls at each, so only its mean over several says where it is heading. */
function lagGrowth({ lag }: StreamFigures): number {
  const third = Math.ceil(lag.length / 3);
  const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  return mean(lag.slice(-third)) - mean(lag.slice(0, third));
}

function atLeast(title: string, value: number | undefined, limit: number, unit = "×"): Verdict {
  return { title, value: value ?? Number.NaN, unit, bound: "at least", limit };
}

function atMost(title: string, value: number | undefined, limit: number, unit = "×"): Verdict {
  return { ...atLeast(title, value, limit, unit), bound: "at most" };
}
