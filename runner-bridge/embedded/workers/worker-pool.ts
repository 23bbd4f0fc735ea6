import { Worker, type WorkerLauncher } from "./worker.js";

/** Bundles of different stages share a worker, since any may be waiting; each holds its input in memory. */
const BUNDLES_PER_WORKER = 8;

/** The workers of one environment. It starts with one, and grows when asked. */
export class WorkerPool {
  readonly workers: Worker[] = [];

  constructor(
    private readonly name: string,
    private readonly launch: WorkerLauncher,
    readonly limit: number,
    private readonly job: { wake(): void; fail(error: unknown): void },
  ) {
    this.start();
  }

  get hasIdleWorker(): boolean {
    return this.workers.some(({ isReady, bundles }) => isReady && bundles.size === 0);
  }

  /** Whether another worker may be started, and none is still starting. */
  get canGrow(): boolean {
    return this.workers.length < this.limit && this.workers.every(({ isReady }) => isReady);
  }

  /** The ready worker with the fewest bundles among those that are `allowed`. A source takes no account of load. */
  pick(allowed: (worker: Worker) => boolean, isSource: boolean): Worker | undefined {
    let best: Worker | undefined;
    for (const worker of this.workers) {
      if (!worker.isReady || !allowed(worker) || (!isSource && this.isFull(worker))) continue;
      if (!best || worker.bundles.size < best.bundles.size) best = worker;
    }
    return best;
  }

  start(): void {
    this.workers.push(new Worker(`${this.name}-${this.workers.length + 1}`, this.launch, this.job));
  }

  private isFull({ bundles }: Worker): boolean {
    return [...bundles.values()].filter(({ isSource }) => !isSource).length >= BUNDLES_PER_WORKER;
  }
}
