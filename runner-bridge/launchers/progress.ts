/** How a launcher keeps its caller informed, and is called off. */
export interface LaunchProgress {
  /** Receives lines meant for the user, such as what is being downloaded. The default writes to standard error. */
  readonly onProgress?: (line: string) => void;
  /** Abandons the download or the start, and stops whatever was started. */
  readonly signal?: AbortSignal;
}

/** Often enough to show that a download of minutes is alive, seldom enough for a CI log. */
const HEARTBEAT_MS = 10_000;

/** Tells the user one line. */
export function report({ onProgress }: LaunchProgress, line: string): void {
  if (onProgress) onProgress(line);
  else process.stderr.write(`${line}\n`);
}

/** Waits for slow work, and says now and then how far it is. */
export async function withHeartbeat<T>(progress: LaunchProgress, status: () => string, work: Promise<T>): Promise<T> {
  const started = Date.now();
  const seconds = (): number => Math.round((Date.now() - started) / 1000);
  const timer = setInterval(() => report(progress, `  ${status()} (${seconds()} s)`), HEARTBEAT_MS);
  try {
    return await work;
  } finally {
    clearInterval(timer);
  }
}

/** Lets `signal` abandon `start`, but not end what that has started: a job must first be cancelled through it. */
export async function whileStarting<T>(
  signal: AbortSignal | undefined,
  start: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const starting = new AbortController();
  const abandon = (): void => starting.abort(signal?.reason);
  signal?.addEventListener("abort", abandon);
  try {
    return await start(starting.signal);
  } finally {
    signal?.removeEventListener("abort", abandon);
  }
}
