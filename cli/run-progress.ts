import type { Job } from "../runner-bridge/job.js";

const REDRAW_MILLIS = 200;
const POLL_MILLIS = 1_000;
const ERASE_LINE = "\r\x1b[2K";

/** Keeps one line at the bottom of a terminal up to date with the job, until the returned function is called. */
export function showProgress(job: Job, runner: string): () => void {
  const { stdout, stderr } = process;
  if (!stderr.isTTY) return () => {};
  const startedAt = Date.now();
  const write = stderr.write.bind(stderr);
  let [state, counts, isDrawn, isMidLine, isPolling] = ["starting", "", false, false, false];

  function erase(): void {
    if (isDrawn) write(ERASE_LINE);
    isDrawn = false;
  }
  function draw(): void {
    if (isMidLine) return;
    const line = `${state} on ${runner}, ${Math.round((Date.now() - startedAt) / 1000)} s${counts}`;
    write(ERASE_LINE + line.slice(0, (stderr.columns || 80) - 1));
    isDrawn = true;
  }
  async function poll(): Promise<void> {
    if (isPolling) return;
    isPolling = true;
    try {
      state = await job.state();
      const [busiest] = (await job.metrics()).steps.toSorted((a, b) => (b.elements ?? 0) - (a.elements ?? 0));
      if (busiest?.elements) counts = `, ${busiest.elements.toLocaleString("en")} elements from ${busiest.step}`;
    } catch {
      // The line keeps its last figures. If the runner is lost, waiting for the job says so.
    } finally {
      isPolling = false;
    }
  }

  // Whatever else is written to the terminal goes above the line.
  const restores = [stdout, stderr]
    .filter(({ isTTY }) => isTTY)
    .map((stream) => {
      const original = stream.write;
      stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        erase();
        if (chunk.length > 0) isMidLine = chunk.at(-1) !== "\n" && chunk.at(-1) !== 0x0a;
        return Reflect.apply(original, stream, [chunk, ...rest]);
      };
      return () => Object.assign(stream, { write: original });
    });
  const timers = [setInterval(draw, REDRAW_MILLIS), setInterval(poll, POLL_MILLIS)];
  void poll();
  return () => {
    for (const timer of timers) clearInterval(timer);
    for (const restore of restores) restore();
    erase();
  };
}
