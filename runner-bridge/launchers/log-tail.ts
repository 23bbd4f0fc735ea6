/** Enough for a few Java traces with their causes. */
const KEPT_LINES = 1_000;
/** Job servers print whole class paths and pipelines on one line. */
const MAX_LINE_LENGTH = 8_000;

/** The last lines that a process wrote, in bounded memory however much it writes. */
export interface LogTail {
  /** Makes a receiver for one stream's text. Call it with no argument when the stream ends. */
  stream(): (chunk?: string) => void;
  text(): string;
}

/** Makes a tail that also hands each whole line to `onLine`. */
export function createLogTail(onLine: (line: string) => void): LogTail {
  const lines: string[] = [];
  function add(raw: string): void {
    const line = raw.slice(0, MAX_LINE_LENGTH).trimEnd();
    if (lines.push(line) > 2 * KEPT_LINES) lines.splice(0, KEPT_LINES);
    onLine(line);
  }
  return {
    stream() {
      let partial = "";
      return (chunk) => {
        if (chunk === undefined) {
          if (partial !== "") add(partial);
          return;
        }
        const parts = (partial + chunk).split("\n");
        partial = (parts.pop() ?? "").slice(0, MAX_LINE_LENGTH);
        for (const part of parts) add(part);
      };
    },
    text: () => lines.slice(-KEPT_LINES).join("\n"),
  };
}
