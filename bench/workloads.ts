import { writeAuctionEvents, writeCopies } from "./inputs.js";

/** What runs a workload. `flink` and `embedded` are Beamline on those runners; the peers all run on Flink. */
export type Contender = "flink" | "flink-schema" | "java" | "go" | "python" | "embedded" | "loop";

export const LABELS: Readonly<Record<Contender, string>> = {
  flink: "Beamline",
  "flink-schema": "Beamline with a schema",
  java: "Java",
  go: "Go",
  python: "Python",
  embedded: "Beamline, embedded",
  loop: "Plain Node loop",
};

export const PEERS: readonly Contender[] = ["java", "go", "python"];
export const NEXMARK_QUERIES: readonly number[] = [1, 2, 3, 5, 7, 8, 11];

/** A job that several contenders run, with the same output. */
export interface Workload {
  /** What a filter matches. */
  readonly name: string;
  readonly title: string;
  /** The pipeline, as each SDK's program knows it. */
  readonly program: string;
  /** The size at scale 1, and what it counts. */
  readonly size: number;
  readonly unit: string;
  /** The number of keys at scale 1. It is scaled too, so that each key keeps its share. */
  readonly keys?: number;
  readonly streaming?: boolean;
  readonly contenders: readonly Contender[];
  /** Those that also run a tenth of it, to show how they grow. */
  readonly growthOf?: readonly Contender[];
  writeInput?(path: string, size: number, text: () => string): void;
}

const running = { program: "state", size: 50_000, unit: "elements", keys: 10_000 } as const;

const BASE: readonly Workload[] = [
  {
    name: "wordcount",
    title: "Word count",
    program: "wordcount",
    size: 200,
    unit: "copies",
    contenders: ["flink", ...PEERS, "embedded", "loop"],
    writeInput: (path, copies, text) => writeCopies(path, text(), copies),
  },
  {
    name: "group",
    title: "Grouping",
    program: "group",
    size: 1_000_000,
    unit: "records",
    keys: 10_000,
    contenders: ["flink", "flink-schema", ...PEERS, "embedded", "loop"],
  },
  { ...running, name: "state-batch", title: "Value state, batch", contenders: ["flink", ...PEERS, "loop"] },
  {
    ...running,
    name: "state-streaming",
    title: "Value state, streaming",
    streaming: true,
    contenders: ["flink", ...PEERS, "loop"],
  },
  ...NEXMARK_QUERIES.map(
    (query): Workload => ({
      name: `nexmark-${query}`,
      title: `Nexmark ${query}`,
      program: `nexmark${query}`,
      size: 200_000,
      unit: "events",
      contenders: ["flink", "python"],
      writeInput: writeAuctionEvents,
    }),
  ),
];

// The peers would take too long here, so the output is checked against the loop, or else the embedded runner.
function tenfold(workload: Workload): Workload {
  const { name, title, size, keys, contenders } = workload;
  const ours = contenders.filter((contender) => !PEERS.includes(contender) && contender !== "flink-schema");
  return {
    ...workload,
    name: `${name}-x10`,
    title: `${title}, tenfold`,
    size: size * 10,
    keys: keys && keys * 10,
    contenders: ours.includes("loop") ? ours : [...ours, "embedded"],
    growthOf: ours.filter((contender) => contender !== "loop"),
  };
}

export const WORKLOADS: readonly Workload[] = [...BASE, ...BASE.map(tenfold)];
