import { escapeMarkup } from "../runner-bridge/testing/markup.js";
import type { Results } from "./results.js";
import { describeSize, figure } from "./table.js";
import { netSeconds } from "./targets.js";
import { LABELS, PEERS, WORKLOADS, type Workload } from "./workloads.js";

const CHARTED = ["wordcount", "group", "state-batch", "state-streaming"];
const PANEL = { width: 420, height: 150, columns: 2 };
const MARGIN = 20;
const HEADING = 44;
const ROW = 22;
const BAR = { start: 72, longest: 250, height: 16 };
const COLOURS = { ours: "#1f6feb", peers: "#9aa4b1", text: "#1f2328" };

/** An SVG picture of the workloads that every SDK runs, with a scale for each. */
export function chart(results: Results): string {
  const shown = WORKLOADS.filter(({ name }) => CHARTED.includes(name) && results.races[name]?.timings.flink);
  const width = PANEL.columns * PANEL.width + MARGIN;
  const height = HEADING + Math.ceil(shown.length / PANEL.columns) * PANEL.height;
  const heading = "Seconds on one Flink job server, net of an empty job (shorter is faster)";
  const panels = shown.map((workload, index) => {
    const x = MARGIN + (index % PANEL.columns) * PANEL.width;
    const y = HEADING + MARGIN + Math.floor(index / PANEL.columns) * PANEL.height;
    return `<g transform="translate(${x} ${y})">\n${panel(results, workload).join("\n")}\n</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="sans-serif" font-size="13" fill="${COLOURS.text}">
<title>${heading}</title>
<rect width="${width}" height="${height}" rx="6" fill="#ffffff"/>
<text x="${MARGIN}" y="28" font-size="15">${heading}</text>
${panels.join("\n")}
</svg>
`;
}

function panel(results: Results, workload: Workload): string[] {
  const bars = (["flink", ...PEERS] as const)
    .map((contender) => ({ contender, seconds: netSeconds(results, workload.name, contender) }))
    .filter(({ seconds }) => !Number.isNaN(seconds));
  const slowest = Math.max(...bars.map(({ seconds }) => seconds));
  const title = `${workload.title}, ${describeSize(workload, results.races[workload.name]?.size ?? 0)}`;
  const rows = bars.flatMap(({ contender, seconds }, index) => {
    const y = (index + 1) * ROW + 4;
    const length = Math.max(1, Math.round((seconds / slowest) * BAR.longest));
    const colour = contender === "flink" ? COLOURS.ours : COLOURS.peers;
    return [
      `<text y="${y}">${LABELS[contender]}</text>`,
      `<rect x="${BAR.start}" y="${y - 13}" width="${length}" height="${BAR.height}" rx="2" fill="${colour}"/>`,
      `<text x="${BAR.start + length + 6}" y="${y}">${figure(seconds)} s</text>`,
    ];
  });
  return [`<text font-weight="bold">${escapeMarkup(title)}</text>`, ...rows];
}
