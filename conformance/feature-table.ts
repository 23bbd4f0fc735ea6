import type { CaseResult } from "./suite.js";

/** A feature's word in each column that has one. */
type Table = Map<string, Record<string, string>>;

/** One word for how a runner fared with a feature's cases. */
function verdictOf(results: readonly CaseResult[]): string {
  const has = (status: CaseResult["status"]): boolean => results.some((result) => result.status === status);
  if (has("failed")) return "FAILS";
  if (has("refused")) return has("passed") || has("rewritten") ? "partly" : "refused";
  return has("rewritten") ? "rewritten" : "yes";
}

/** Each feature with its verdict, in alphabetical order. */
export function verdictsOf(results: readonly CaseResult[]): [feature: string, verdict: string][] {
  const features = [...new Set(results.map(({ feature }) => feature))].sort();
  return features.map((feature) => [feature, verdictOf(results.filter((result) => result.feature === feature))]);
}

const TABLE = /^\| Feature +\|.*\n(?:\|.*\n)*/m;

const cellsOf = (line: string): string[] =>
  line
    .split("|")
    .slice(1, -1)
    .map((cell) => cell.trim());

/** Lays a table out as the formatter would, so that a table that is current is left as it is. */
function markdownOf(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column]?.length ?? 0)));
  return [header, widths.map((width) => "-".repeat(width)), ...rows]
    .map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |\n`)
    .join("");
}

/** `page` with one column of its feature table replaced by what `results` show. */
export function withColumn(page: string, column: string, results: readonly CaseResult[]): string {
  const [header = [], , ...rows] = (TABLE.exec(page)?.[0] ?? "").trim().split("\n").map(cellsOf);
  const columns = header.slice(1);
  if (!columns.includes(column)) throw new Error(`The feature table has no column for ${column}.`);
  const table: Table = new Map(
    rows.map(([feature = "", ...cells]) => [
      feature,
      Object.fromEntries(columns.map((name, i) => [name, cells[i] ?? ""])),
    ]),
  );
  const lines = verdictsOf(results).map(([feature, verdict]) => [
    feature,
    ...columns.map((name) => (name === column ? verdict : (table.get(feature)?.[name] ?? ""))),
  ]);
  return page.replace(TABLE, () => markdownOf(header, lines));
}
