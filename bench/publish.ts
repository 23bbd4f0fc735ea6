import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { chart } from "./chart.js";
import type { Results } from "./results.js";
import { tables } from "./table.js";

const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

const RECORD: string = inProject("bench/results.json");
export const PAGE: string = inProject("docs/performance.md");
export const CHART: string = inProject("docs/performance.svg");

/** Writes one run's figures, table and chart into a folder. */
export function writeReport(results: Results, folder: string): void {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "results.json"), JSON.stringify(results));
  writeFileSync(join(folder, "table.md"), `${tables(results, "omit")}\n`);
  writeFileSync(join(folder, "chart.svg"), chart(results));
}

/** The figures that the docs show. */
export function recordedResults(): Results {
  return existsSync(RECORD) ? JSON.parse(readFileSync(RECORD, "utf8")) : { races: {} };
}

/** Replaces the recorded figures of the workloads that were run, and brings the docs up to date. */
export function publish(measured: Results): void {
  const recorded = recordedResults();
  const results = { ...recorded, ...measured, races: { ...recorded.races, ...measured.races } };
  // A line for each workload keeps the record's history readable.
  writeFileSync(RECORD, `${JSON.stringify(results).replace(/"[\w-]+":\{"(size|machine)"/g, "\n$&")}\n`);
  writeFileSync(CHART, chart(results));
  const between = /(?<=<!-- results -->\n).*(?=<!-- end of results -->)/s;
  writeFileSync(
    PAGE,
    readFileSync(PAGE, "utf8").replace(between, () => `\n${tables(results, "list")}\n\n`),
  );
}
