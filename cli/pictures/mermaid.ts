import { type Arrow, type Box, type Diagram, wrapped } from "./diagram.js";

/** Mermaid reads HTML and Markdown in a label, so all but plain characters are written as its entities. */
function label(lines: readonly string[]): string {
  const literal = (line: string): string => line.replace(/[^\p{L}\p{N} ,./-]/gu, (it) => `#${it.codePointAt(0)};`);
  return `"${lines.map(literal).join("<br>")}"`;
}

function boxLines({ id, title, remarks, kind, notes, parts }: Box): string[] {
  const box = parts
    ? [`subgraph ${id}[${label([title])}]`, ...parts.flatMap(boxLines).map((line) => `  ${line}`), "end"]
    : [`${id}(${label([title, ...remarks])}):::${kind}`];
  return notes.length > 0 ? [...box, `${id} -.- ${id}_note[${label(notes.flatMap(wrapped))}]:::note`] : box;
}

function arrowLine({ from, to, label: text, isSideInput }: Arrow): string {
  return `${from} ${isSideInput ? "-.->" : "-->"}${text && `|${label([text])}|`} ${to}`;
}

/** A diagram as a Mermaid flowchart. */
export function toMermaid({ boxes, arrows }: Diagram): string {
  const fills = { step: "#e8f0fe", runner: "#e6f4ea", foreign: "#fde9d9", note: "#fff8dc" };
  const classes = Object.entries(fills).map(([kind, fill]) => `classDef ${kind} fill:${fill},color:#202124`);
  const lines = [...boxes.flatMap(boxLines), ...arrows.map(arrowLine), ...classes];
  return `flowchart TD\n${lines.map((line) => `  ${line}\n`).join("")}`;
}
