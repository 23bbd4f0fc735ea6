import { type Conditions, median, netRuns, type Results, type Timing } from "./results.js";
import { isMet, netSeconds, RESOLUTION_SECONDS, verdicts } from "./targets.js";
import { LABELS, WORKLOADS, type Workload } from "./workloads.js";

/** A number to about three digits. */
export function figure(value: number): string {
  const size = Math.abs(value);
  const digits = size >= 100 ? 0 : size >= 10 ? 1 : 2;
  return value.toLocaleString("en", { maximumFractionDigits: digits });
}

/** "200 copies", with the share of the full size where that was not run. */
export function describeSize({ size: full, unit }: Workload, size: number): string {
  return `${size.toLocaleString("en")} ${unit}${size === full ? "" : ` (scale ${figure(size / full)})`}`;
}

/** The results as Markdown. Targets that were not measured are listed as such, or left out. */
export function tables(results: Results, unmeasured: "list" | "omit"): string {
  const targets = verdicts(results)
    .filter(({ value }) => unmeasured === "list" || !Number.isNaN(value))
    .map((verdict) => {
      const { title, value, unit, bound, limit } = verdict;
      const outcome = Number.isNaN(value)
        ? ["not measured", ""]
        : [figure(value) + unit, isMet(verdict) ? "met" : "**missed**"];
      return [title, `${bound} ${figure(limit)}${unit}`, ...outcome];
    });
  const columns = ["Net s", "Spread", "Empty job, s", "Time ÷ Beamline's", "Peak MB", "Rounds", "Load"];
  return [
    table(["Figure", "Target", "Measured", ""], targets),
    table(
      ["Workload", "Run by", ...columns],
      WORKLOADS.flatMap((workload) => raceRows(results, workload)),
    ),
    ...remarks(results),
  ]
    .filter(Boolean)
    .join("\n\n");
}

function raceRows(results: Results, workload: Workload): string[][] {
  const race = results.races[workload.name];
  if (!race) return [];
  const ours = netSeconds(results, workload.name, race.timings.flink ? "flink" : "embedded");
  const contenders = Object.keys(LABELS) as (keyof typeof LABELS)[];
  const rows = contenders.flatMap((contender) => {
    const timing = race.timings[contender];
    if (!timing) return [];
    const net = netRuns(timing);
    const ratio = median(net) < RESOLUTION_SECONDS ? Number.NaN : median(net) / ours;
    const times = [figure(median(net)), spread(net), figure(median(timing.empty))];
    const rest = [Number.isNaN(ratio) ? "" : figure(ratio), peaks(timing), `${net.length}`, loadOf(race)];
    return [[LABELS[contender], ...times, ...rest]];
  });
  return rows.map((row, index) => [
    index === 0 ? `${workload.title}, ${describeSize(workload, race.size)}` : "",
    ...row,
  ]);
}

function peaks({ peakMb, tenth }: Timing): string {
  return tenth?.peakMb ? `${peakMb} (${tenth.peakMb})` : `${peakMb ?? ""}`;
}

function remarks({ races, harness, kafka }: Results): (string | undefined)[] {
  const machines = new Set([...Object.values(races), harness, kafka].flatMap((each) => each?.machine ?? []));
  return [
    harness &&
      `Harness alone, at load ${loadOf(harness)}. Nanoseconds a map: ${spread(harness.nanosPerMap)}. ` +
        `Rows a second: ${spread(harness.rowsPerSecond)}. Rounds: ${harness.nanosPerMap.length}.`,
    kafka &&
      `Kafka, one run at load ${loadOf(kafka)}: committed offsets were ${figure(median(kafka.lag))} s behind at the ` +
        `median (${spread(kafka.lag)}), ${figure(kafka.checked)} results were checked, and the worker's peak was ` +
        `${kafka.peakMb ?? "an unknown number of"} MB.`,
    `Measured on ${[...machines].join("; and on ")}.`,
  ];
}

function loadOf({ load }: Conditions): string {
  return load.length > 0 ? median(load).toFixed(1) : "unknown";
}

function spread(values: readonly number[]): string {
  return values.length < 2 ? "one run" : `${figure(Math.min(...values))} to ${figure(Math.max(...values))}`;
}

function table(header: readonly string[], rows: readonly string[][]): string {
  if (rows.length === 0) return "";
  const widths = header.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}
