import type { Pane, Window } from "../../sdk/windowing/window.js";
import { escapeMarkup } from "./markup.js";

/** One event of a test stream, and the panes that it caused. */
export interface Moment {
  /** Processing time, in milliseconds from the start. */
  readonly clock: number;
  readonly elements: readonly { readonly label: string; readonly timestamp: number }[];
  readonly watermark?: number;
  readonly panes: { readonly label: string; readonly window: Window; readonly timing: Pane["timing"] }[];
}

const [WIDTH, LEFT, RIGHT, TOP, ROW] = [720, 96, 690, 64, 24];
const GREY = "#5f6368";
const WATERMARK = "#7b3fb0";
const TIMINGS = {
  early: { name: "early", fill: "#fdeeb3" },
  onTime: { name: "on time", fill: "#bfe5c7" },
  late: { name: "late", fill: "#f8c9c4" },
  unknown: { name: "", fill: "#e3e5e8" },
} as const;

/** Distances between ticks that read well as times. */
const STEPS = [1, 1_000, 60_000]
  .flatMap((unit) => [1, 2, 5, 10, 30].map((n) => n * unit))
  .concat(100, 200, 500, 3_600_000, 21_600_000)
  .sort((a, b) => a - b);
const DAY = 86_400_000;

function formatSpan(millis: number): string {
  const [size, unit] = (
    [
      [DAY, "d"],
      [3_600_000, "h"],
      [60_000, "m"],
      [1_000, "s"],
    ] as const
  ).find(([it]) => millis % it === 0) ?? [1, "ms"];
  return millis === 0 ? "0" : `${millis / size}${unit}`;
}

/** Small times are a test's own; large ones are dates. */
function formatTick(time: number, step: number): string {
  if (Math.abs(time) < 365 * DAY || Math.abs(time) > 8e15) return formatSpan(time);
  const [from, to] = step >= DAY ? [0, 10] : [11, step < 1_000 ? 23 : 19];
  return new Date(time).toISOString().slice(from, to);
}

function text(x: number, y: number, content: string, attributes = ""): string {
  return `<text x="${x}" y="${y + 4}" ${attributes}>${escapeMarkup(content)}</text>`;
}

/** Draws the moments from top to bottom: a row for each event, and one more for each pane. */
export function paneChart(moments: readonly Moment[]): string {
  const times = moments
    .flatMap(({ elements, watermark, panes }) => [
      watermark,
      ...elements.map((it) => it.timestamp),
      ...panes.flatMap(({ window }) => [window.start, window.end]),
    ])
    .filter((time): time is number => Number.isSafeInteger(time));
  const [earliest, latest] = times.length > 0 ? [Math.min(...times), Math.max(...times)] : [0, 0];
  const step = STEPS.find((it) => (latest - earliest) / it <= 9) ?? Math.ceil((latest - earliest) / 9 / DAY) * DAY;
  const first = Math.floor(earliest / step) * step;
  const last = Math.max(Math.ceil(latest / step) * step, first + step);
  const x = (time: number): number =>
    Math.round(LEFT + Math.min(Math.max((time - first) / (last - first), 0), 1) * (RIGHT - LEFT));

  const marks: string[] = [];
  let watermarkPath = `M${LEFT} ${TOP - ROW / 2}`;
  let y = TOP;
  for (const [index, { clock, elements, watermark, panes }] of moments.entries()) {
    if (clock !== moments[index - 1]?.clock)
      marks.push(text(LEFT - 14, y, formatSpan(clock), `text-anchor="end" fill="${GREY}"`));
    if (watermark !== undefined) watermarkPath += `V${y}H${x(watermark)}`;
    for (const { label, timestamp } of elements) {
      marks.push(`<circle cx="${x(timestamp)}" cy="${y}" r="4.5" fill="#1a56b0"/>`, text(x(timestamp) + 8, y, label));
    }
    if (elements.length > 0 || watermark !== undefined || panes.length === 0) y += ROW;
    for (const { label, window, timing } of panes) {
      const [left, right] = [x(window.start), x(window.end)];
      const { name, fill } = TIMINGS[timing];
      marks.push(
        `<rect x="${left}" y="${y - 9}" width="${Math.max(right - left, 2)}" height="18" rx="3" fill="${fill}"/>`,
        text((left + right) / 2, y, name ? `${label} (${name})` : label, 'text-anchor="middle"'),
      );
      y += ROW;
    }
  }

  const bottom = y - ROW / 2;
  const ticks = Array.from({ length: (last - first) / step + 1 }, (_, index) => first + index * step).flatMap(
    (time) => [
      `<path d="M${x(time)} ${TOP - ROW / 2}V${bottom}" stroke="#e8eaed"/>`,
      text(x(time), TOP - ROW, formatTick(time, step), `text-anchor="middle" fill="${GREY}"`),
    ],
  );
  const height = bottom + 12;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12" fill="#202124">`,
    "<title>Panes by event time and processing time</title>",
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(LEFT, 14, "event time →", `fill="${GREY}"`),
    text(RIGHT, 14, "━ watermark", `text-anchor="end" fill="${WATERMARK}"`),
    text(
      0,
      0,
      "← processing time",
      `transform="translate(18 ${TOP - ROW / 2}) rotate(-90)" text-anchor="end" fill="${GREY}"`,
    ),
    ...ticks,
    `<path d="${watermarkPath}V${bottom}" fill="none" stroke="${WATERMARK}" stroke-width="2"/>`,
    ...marks,
    "</svg>\n",
  ].join("\n");
}
