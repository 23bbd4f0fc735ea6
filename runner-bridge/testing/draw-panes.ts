import { inspect } from "node:util";
import type { PCollection } from "../../sdk/pcollection.js";
import type { ElementContext } from "../../sdk/steps/context.js";
import { MAX_TIMESTAMP } from "../../sdk/time.js";
import { collect } from "./collect.js";
import { type Moment, paneChart } from "./pane-chart.js";
import { replay, type TestStream, testStream } from "./test-stream.js";

/** How to label a picture of panes. */
export interface DrawPanesOptions<In, Out> {
  /** The text beside an element of the stream. By default its value, or for a pair the second half. */
  readonly input?: (value: In) => string;
  /** The text on a pane, with the same default. */
  readonly output?: (value: Out) => string;
}

function defaultLabel(value: unknown): string {
  const shown = Array.isArray(value) && value.length === 2 ? value[1] : value;
  return typeof shown === "string" ? shown : inspect(shown, { breakLength: Number.POSITIVE_INFINITY });
}

/**
 * Plays `stream` through `transform` on the embedded runner, and draws what happened as an SVG: event time across,
 * processing time down, the elements as dots, the watermark as a line, and each pane as a bar over its window.
 */
export async function drawPanes<In, Out>(
  stream: TestStream<In>,
  transform: (input: PCollection<In>) => PCollection<Out>,
  { input = defaultLabel, output = defaultLabel }: DrawPanesOptions<In, Out> = {},
): Promise<string> {
  // The runner finishes each event before the next, so a marker in front of an event tells which panes it caused.
  const moments: Moment[] = [];
  const marked = testStream<{ readonly value: In } | number>();
  let clock = 0;
  function begin(event: Partial<Moment>): void {
    marked.add({ value: moments.length, timestamp: 0 });
    moments.push({ clock, elements: [], panes: [], ...event });
  }
  replay(stream, {
    add(...elements) {
      begin({ elements: elements.map(({ value, timestamp }) => ({ label: input(value), timestamp })) });
      marked.add(...elements.map(({ value, timestamp }) => ({ value: { value }, timestamp })));
    },
    watermark(time) {
      if (time === MAX_TIMESTAMP) return;
      begin({ watermark: time });
      marked.watermark(time);
    },
    wait(millis) {
      clock += millis;
      begin({});
      marked.wait(millis);
    },
  });
  begin({ watermark: MAX_TIMESTAMP });

  let current: Moment | undefined;
  const unmark = (element: { readonly value: In } | number): In[] => {
    if (typeof element !== "number") return [element.value];
    current = moments[element];
    return [];
  };
  const note = (value: Out, { window, pane }: ElementContext): null => {
    current?.panes.push({ label: output(value), window, timing: pane.timing });
    return null;
  };
  await collect((root) => root.apply(marked).flatMap<In>(unmark).apply(transform).map(note));
  return paneChart(moments);
}
