import { type Arrow, type Box, type Diagram, wrapped } from "./diagram.js";

const COLOURS = {
  step: 'fillcolor="#e8f0fe" color="#4472c4"',
  runner: 'fillcolor="#e6f4ea" color="#34864a"',
  foreign: 'fillcolor="#fde9d9" color="#c9691c"',
} as const;

/** Graphviz gives a meaning to backslashes and entities in a label, and the SVG that it writes must stay XML. */
function label(lines: readonly string[]): string {
  const literal = (line: string): string =>
    line
      .replace(/[\\"]/g, "\\$&")
      .replace(/&/g, "&amp;")
      .replace(/\p{Cc}/gu, " ");
  return `label="${lines.map(literal).join("\\n")}"`;
}

function boxLines({ id, title, remarks, kind, notes, parts }: Box): string[] {
  const note =
    notes.length > 0
      ? [
          `${id}_note [${label(notes.flatMap(wrapped))} shape=note style=filled fillcolor="#fff8dc" color="#b8a04a" fontsize=9]`,
        ]
      : [];
  if (!parts) {
    const tie = note.map(() => `{ rank=same; ${id} -> ${id}_note [style=dotted arrowhead=none] }`);
    return [`${id} [${label([title, ...remarks])} ${COLOURS[kind]}]`, ...note, ...tie];
  }
  const inside = [`${label([title])} labeljust=l style=rounded color="#9aa0a6"`, ...parts.flatMap(boxLines), ...note];
  return [`subgraph cluster_${id} {`, ...inside.map((line) => `  ${line}`), "}"];
}

function arrowLine({ from, to, label: text, isSideInput }: Arrow): string {
  return `${from} -> ${to} [${label([text && ` ${text}`])}${isSideInput ? " style=dashed" : ""}]`;
}

/** A diagram in Graphviz's language. */
export function toDot({ boxes, arrows }: Diagram): string {
  const lines = [
    'graph [fontname="Helvetica" fontsize=11 ranksep=0.25 bgcolor="white"]',
    'node [fontname="Helvetica" fontsize=11 shape=box style="rounded,filled" height=0.35 margin="0.18,0.06"]',
    'edge [fontname="Helvetica" fontsize=9 color="#5f6368" arrowsize=0.7]',
    ...boxes.flatMap(boxLines),
    ...arrows.map(arrowLine),
  ];
  return `digraph pipeline {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`;
}

/** A diagram as an `<svg>` element. */
export async function toSvg(diagram: Diagram): Promise<string> {
  const graphviz = await (await import("@viz-js/viz")).instance();
  return graphviz
    .renderString(toDot(diagram), { format: "svg_inline" })
    .replace(/<svg(?![^>]*xmlns=)/, '<svg xmlns="http://www.w3.org/2000/svg"');
}
