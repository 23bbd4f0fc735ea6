import type { Pipeline } from "../proto/messages.js";
import type { JobMetrics } from "../runner-bridge/job-metrics.js";
import type { RewriteNote } from "../runner-bridge/rewrites/pipeline-editor.js";
import { escapeMarkup } from "../runner-bridge/testing/markup.js";
import { metricRows, timeRows } from "./metrics-table.js";
import { diagramOf } from "./pictures/diagram.js";
import { toSvg } from "./pictures/dot.js";

/** What a report tells of a job that has ended. */
export interface RunSummary {
  readonly title: string;
  /** One sentence: how it ended, where, and after how long. */
  readonly outcome: string;
  readonly error: string | undefined;
  readonly warnings: readonly string[];
  readonly pipeline: Pipeline;
  readonly notes: readonly RewriteNote[];
  readonly metrics: JobMetrics;
}

const STYLE = `
  body { font: 15px/1.45 system-ui, sans-serif; color: #202124; background: #fff; max-width: 75rem; margin: 2rem auto; padding: 0 1rem }
  h1 { margin-bottom: 0; overflow-wrap: anywhere } h2 { font-size: 1.1rem; margin: 1.5rem 0 .5rem }
  main { display: flex; flex-wrap: wrap; gap: 0 3rem } main > :last-child { flex: 1 1 28rem; min-width: 0 }
  svg { max-width: 100%; height: auto } .done { color: #1e7e34 } .failed { color: #b3261e }
  pre { background: #fdf0ef; border-left: 3px solid #b3261e; padding: .75rem; white-space: pre-wrap; overflow-wrap: anywhere }
  table { border-collapse: collapse; width: 100% } .figures :is(td, th) + * { text-align: right; white-space: nowrap }
  td, th { text-align: left; vertical-align: top; padding: .25rem .5rem; border-bottom: 1px solid #e0e0e0 }
  td { overflow-wrap: anywhere } td:first-child { min-width: 10rem }`;

function table(heading: string, columns: readonly string[], rows: readonly (readonly string[])[], style = ""): string {
  if (rows.length === 0) return "";
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${escapeMarkup(cell)}</${tag}>`).join("")}</tr>\n`;
  return `<h2>${heading}</h2><table class="${style}">${row("th", columns)}${rows.map((cells) => row("td", cells)).join("")}</table>`;
}

/** One page that needs nothing else. It has no script, and its policy would stop any that a user's text smuggled in. */
export async function reportPage({
  title,
  outcome,
  error,
  warnings,
  pipeline,
  notes,
  metrics,
}: RunSummary): Promise<string> {
  const [timeColumns = [], ...times] = timeRows(metrics);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width">
<title>${escapeMarkup(title)}</title>
<style>${STYLE}</style>
<h1>${escapeMarkup(title)}</h1>
<p class="${error === undefined ? "done" : "failed"}">${escapeMarkup(outcome)}</p>
${error === undefined ? "" : `<pre>${escapeMarkup(error)}</pre>`}
<main>
<section><h2>Pipeline</h2>${await toSvg(diagramOf(pipeline, { metrics }))}</section>
<section>
${table("Metrics", ["Step", "Name", "Value"], metricRows(metrics))}
${table(
  "Warnings",
  ["Message"],
  warnings.map((warning) => [warning]),
)}
${table("Time, as sampled", timeColumns, times, "figures")}
${table(
  "Rewrites for this runner",
  ["Step", "Reason"],
  notes.map(({ step, reason }) => [step, reason]),
)}
</section>
</main>
</html>
`;
}
