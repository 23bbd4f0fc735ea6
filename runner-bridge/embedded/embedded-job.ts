import { randomUUID } from "node:crypto";
import { availableParallelism } from "node:os";
import { dirname } from "node:path";
import type { MonitoringInfo, Pipeline } from "../../proto/messages.js";
import { PROTOCOL_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { ProgramLoader } from "../../sdk/graph/program.js";
import { ENVIRONMENT_ID } from "../../sdk/graph/to-proto.js";
import { cancellation, isFinalState, type JobListener, type JobState, type RunnerJob } from "../runner-job.js";
import { assemble } from "./assembly.js";
import { Chaos } from "./chaos.js";
import { MetricLedger } from "./metric-ledger.js";
import { StepGraph } from "./plan/step-graph.js";
import type { Scheduler } from "./scheduler.js";
import { Spool } from "./storage/spool.js";
import { inProcessWorker, threadWorker } from "./workers/own-workers.js";
import { WorkerPool } from "./workers/worker-pool.js";

/** Each thread has a heap of its own, so more than this is for the user to ask for. */
const USUAL_MAX_THREADS = 8;
/** How long steps get to tear down: after a job that finished, and after one that failed or was cancelled. */
const TEARDOWN_MS = 60_000;
const HASTY_TEARDOWN_MS = 2_000;

/** How to run a job on the embedded runner. */
export interface EmbeddedJobOptions {
  /** Threads started from a bundle as there is work for them, or one harness in the calling thread. */
  readonly workers: { readonly bundle: string } | { readonly loadProgram: ProgramLoader };
  /** The most threads to start. Default: one for each core, up to eight. */
  readonly threads?: number;
  /** Pipeline options, under their plain snake_case names. The runner itself reads `memory_bytes`. */
  readonly options?: Readonly<Record<string, unknown>>;
  /** Receives the committed windowed values that reach a capture, in its input's own coder. */
  readonly onCapture?: (transformId: string, bytes: Uint8Array) => void;
  readonly onEvent?: JobListener;
  /** Seeds random bundle boundaries, splits, checkpoints and retries. */
  readonly chaos?: number;
}

/** Runs a pipeline that has been rewritten for the embedded runner. */
export function startEmbeddedJob(pipeline: Pipeline, options: EmbeddedJobOptions): RunnerJob {
  return new EmbeddedJob(pipeline, options);
}

function memoryBytesOf({ options: { memory_bytes: given } = {} }: EmbeddedJobOptions): number | undefined {
  if (given === undefined) return undefined;
  if (/^[1-9]\d*$/.test(String(given))) return Number(given);
  throw new BeamlineError("usage", `The runner option memory_bytes must be a whole number from 1 up; got "${given}".`);
}

class EmbeddedJob implements RunnerJob {
  readonly id = `embedded-${randomUUID().slice(0, 8)}`;
  private readonly metrics = new MetricLedger();
  private readonly spool: Spool;
  private readonly environments = new Map<string, { readonly pool: WorkerPool; readonly url: string }>();
  private readonly outcome: Promise<void>;
  private schedulers: readonly Scheduler[] = [];
  private current: JobState = "starting";
  private hasStopped = false;
  private interrupt: (error: unknown) => void = () => {};

  constructor(
    pipeline: Pipeline,
    private readonly settings: EmbeddedJobOptions,
  ) {
    this.spool = new Spool(memoryBytesOf(settings));
    this.outcome = this.run(pipeline);
    this.outcome.catch(() => {});
  }

  wait(): Promise<void> {
    return this.outcome;
  }

  async state(): Promise<JobState> {
    return this.current;
  }

  monitoringInfos(): Promise<MonitoringInfo[]> {
    return this.metrics.snapshot();
  }

  async cancel(): Promise<void> {
    if (this.hasStopped) return;
    this.enter("cancelling");
    this.fail(cancellation());
  }

  async drain(): Promise<void> {
    if (this.hasStopped) return;
    this.enter("draining");
    this.startDraining();
  }

  private readonly wake = (): void => {
    for (const scheduler of this.schedulers) scheduler.wake();
  };

  private readonly fail = (error: unknown): void => {
    this.hasStopped = true;
    for (const scheduler of this.schedulers) scheduler.stop();
    this.interrupt(error);
  };

  private async run(pipeline: Pipeline): Promise<void> {
    const interrupted = new Promise<never>((_, reject) => {
      this.interrupt = reject;
    });
    interrupted.catch(() => {});
    try {
      await this.prepare(pipeline);
      if (this.current === "starting") this.enter("running");
      for (const scheduler of this.schedulers) await Promise.race([interrupted, this.hasStopped || scheduler.run()]);
    } catch (error) {
      await this.end(this.current === "cancelling" ? "cancelled" : "failed", HASTY_TEARDOWN_MS);
      if (error instanceof BeamlineError) throw error;
      throw new BeamlineError("job-failed", `The embedded runner failed: ${messageOf(error)}`, { cause: error });
    }
    const crash = await this.end(this.current === "draining" ? "drained" : "done", TEARDOWN_MS);
    if (crash) throw crash.reason;
  }

  private async prepare(pipeline: Pipeline): Promise<void> {
    const { settings, environments, spool, metrics, fail } = this;
    // First, so that a thread is starting while the pipeline is planned.
    environments.set(ENVIRONMENT_ID, { pool: this.ownWorkers(), url: "" });
    const graph = new StepGraph(pipeline);
    if (graph.steps.some(({ kind, environment }) => kind === "worker" && environment !== ENVIRONMENT_ID)) {
      const { startForeignWorkers } = await import("./workers/foreign-workers.js");
      const job = { wake: this.wake, fail, options: settings.options ?? {}, onEvent: settings.onEvent };
      for await (const [id, environment] of startForeignWorkers(graph, job)) environments.set(id, environment);
    }
    this.schedulers = assemble(graph, {
      spool,
      metrics,
      fail,
      chaos: settings.chaos === undefined ? undefined : new Chaos(settings.chaos),
      environment: (id) => environments.get(id) as { pool: WorkerPool; url: string },
      capture: (transformId, bytes) => settings.onCapture?.(transformId, bytes),
    });
    if (this.current === "draining") this.startDraining();
  }

  private ownWorkers(): WorkerPool {
    const { workers, options = {}, threads = Math.min(availableParallelism(), USUAL_MAX_THREADS) } = this.settings;
    const job = { wake: this.wake, fail: this.fail };
    const common = { options, runnerCapabilities: [PROTOCOL_URNS.controlResponseElementsEmbedding] };
    if ("loadProgram" in workers) {
      return new WorkerPool(
        "own",
        inProcessWorker(workers.loadProgram, { ...common, artifactDirectory: undefined }),
        1,
        job,
      );
    }
    const { bundle } = workers;
    return new WorkerPool("own", threadWorker(bundle, { ...common, artifactDirectory: dirname(bundle) }), threads, job);
  }

  private startDraining(): void {
    for (const { operations } of this.schedulers) for (const operation of operations) operation.drain?.();
    this.wake();
  }

  /** Returns the failure of a worker that crashed after its last bundle, which makes the job a failure too. */
  private async end(state: JobState, teardownMs: number): Promise<PromiseRejectedResult | undefined> {
    this.fail(undefined);
    this.metrics.running.clear();
    const pools = new Set([...this.environments.values()].map(({ pool }) => pool));
    const stops = await Promise.allSettled(
      [...pools].flatMap(({ workers }) => workers).map((worker) => worker.stop(teardownMs)),
    );
    const crash = stops.find((stop) => stop.status === "rejected");
    this.spool.close();
    this.schedulers = [];
    this.enter(crash && state !== "cancelled" ? "failed" : state);
    return crash;
  }

  private enter(state: JobState): void {
    if (state === this.current || isFinalState(this.current)) return;
    this.current = state;
    this.settings.onEvent?.({ kind: "state", state });
  }
}
