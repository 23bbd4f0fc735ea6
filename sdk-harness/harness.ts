import { BeamlineError, messageOf } from "../sdk/errors.js";
import type { ProgramLoader } from "../sdk/graph/program.js";
import { BundleRunner } from "./bundles/bundle-runner.js";
import { ProcessorCache } from "./bundles/processor-cache.js";
import type { RunnerConnection } from "./connection.js";
import { ControlChannel } from "./control-channel.js";
import { DataPlane } from "./data/data-plane.js";
import { describeError } from "./error-report.js";
import { captureConsole } from "./logging/console-capture.js";
import { LogChannel } from "./logging/log-channel.js";
import type { WorkerServices } from "./operators/operator.js";
import { numberOption, plainOptions } from "./pipeline-options.js";
import { loadWatched } from "./program-load.js";
import { serveStatus } from "./status-channel.js";
import { endStream, onStreamEnd } from "./stream-end.js";
import { endsWithin } from "./time-limit.js";
import { UserStacks } from "./user-stack.js";
import { startCpuProfile } from "./watchdog/cpu-profile.js";
import { guardProcess } from "./watchdog/process-guard.js";
import { Sampler } from "./watchdog/sampler.js";
import { Watchdog } from "./watchdog/watchdog.js";

/** When a step that has been on one element is named in a warning. */
const STUCK_MS = 60_000;
/** A runner that is shutting down closes its channels in any order, so an idle worker waits this long for control's turn. */
const SHUTDOWN_GRACE_MS = 1_000;
/** How long a worker that is ending waits for its last answers, which follow a `teardown`, and then for them to leave. */
const LAST_ANSWERS_MS = 3_000;
const LAST_MESSAGES_MS = 1_000;

/** What a harness needs beside its connection. */
export interface HarnessOptions {
  readonly loadProgram: ProgramLoader;
  /** The job's options, under plain names or as a runner provides them. */
  readonly options?: Readonly<Record<string, unknown>>;
  /** Default: the working directory. */
  readonly artifactDirectory?: string;
  readonly runnerCapabilities?: readonly string[];
  /** Set in a process or thread that exists for the harness. It then catches stray errors, and samples time per step. */
  readonly ownsProcess?: boolean;
  /** Sends the console's output to the logging channel. */
  readonly capturesConsole?: boolean;
  /** Hears why a bundle failed, before the runner does. It is not called when the cause is a lost channel. */
  onBundleError?(report: string): void;
}

/** A running harness. */
export interface Harness {
  /**
   * Settles once every step is torn down. It rejects with the code `protocol` if a channel was lost in mid-work, and
   * with `step-failed` after a stray error.
   */
  readonly done: Promise<void>;
  /** Fails any running bundles, and ends. It returns `done`, less any rejection. */
  stop(): Promise<void>;
}

/** Serves the Fn API over a connection, until the runner ends the control channel. */
export function runHarness(connection: RunnerConnection, options: HarnessOptions): Harness {
  return new FnHarness(connection, options);
}

class FnHarness implements Harness {
  readonly done: Promise<void>;
  readonly #resources = new Map<string, { close(): void }>();
  readonly #log: LogChannel | undefined;
  readonly #bundles: BundleRunner;
  /** Why the runner is gone, or going. Bundles that fail of it are not the job's real failure. */
  readonly #partings = new WeakSet<object>();
  #end: (failure?: Error) => void = () => {};

  constructor(
    private readonly connection: RunnerConnection,
    private readonly settings: HarnessOptions,
  ) {
    const ended = new Promise<Error | undefined>((resolve) => {
      this.#end = resolve;
    });
    const worker = this.#services();
    const stuckMs = numberOption(worker.options, "beamline_stuck_warning_ms", STUCK_MS);
    const { logging } = connection;
    this.#log = logging && new LogChannel(() => logging.call(connection));
    const sampler = settings.ownsProcess ? new Sampler(stuckMs, worker.warn) : undefined;
    const plane = new DataPlane(connection, worker.fail);
    const { loadProgram, artifactDirectory = process.cwd() } = settings;
    const program = loadWatched(
      () => loadProgram({ options: worker.options, artifactDirectory }),
      stuckMs,
      worker.warn,
    );
    this.#bundles = new BundleRunner(worker, new ProcessorCache(worker, program, sampler), plane);
    const watchdog = new Watchdog(this.#bundles, stuckMs, worker.warn);
    const status = connection.status?.();
    if (status) {
      const stalledFor = watchdog.stalledFor.bind(watchdog);
      serveStatus(status, { running: this.#bundles.running, stalledFor, unreadBytes: () => plane.unreadBytes });
    }
    this.done = this.#serve(ended, worker).finally(() => {
      for (const part of [watchdog, sampler, plane, ...this.#resources.values()]) part?.close();
      status?.end();
    });
  }

  async stop(): Promise<void> {
    this.#part(new BeamlineError("unavailable", "The worker was told to stop."));
    this.#end();
    await this.done.catch(() => {});
  }

  async #serve(ended: Promise<Error | undefined>, worker: WorkerServices): Promise<void> {
    const { ownsProcess, capturesConsole } = this.settings;
    const unguard = ownsProcess ? guardProcess(this.#bundles.running, (cause) => this.#crash(cause)) : undefined;
    const restoreConsole = capturesConsole && this.#log ? captureConsole(this.#log) : undefined;
    const profile = this.#profile(worker);
    const stream = this.connection.control();
    const control = new ControlChannel(stream, this.#bundles, UserStacks.of(worker), (error, report) =>
      this.#reportBundleError(error, report),
    );
    onStreamEnd(stream, "control", (cause) => {
      const wasBusy = this.#bundles.running.size > 0;
      this.#part(cause);
      this.#end(wasBusy ? cause : undefined);
    });

    const failure = await ended;
    await endsWithin(LAST_ANSWERS_MS, control.settle());
    await this.#bundles.processors.evict(0);
    await profile?.();
    if (failure && this.settings.capturesConsole) this.#log?.log("ERROR", describeError(failure));
    await Promise.all([this.#log?.close(LAST_MESSAGES_MS), endStream(stream, LAST_MESSAGES_MS)]);
    restoreConsole?.();
    unguard?.();
    if (failure) throw failure;
  }

  #services(): WorkerServices {
    const { connection, settings } = this;
    return {
      connection,
      runnerCapabilities: new Set(settings.runnerCapabilities),
      options: plainOptions(settings.options ?? {}),
      now: () => connection.now?.() ?? Date.now(),
      warn: (message) => {
        if (settings.capturesConsole && this.#log) this.#log.log("WARN", message);
        else console.warn(message);
      },
      resource: <T extends { close(): void }>(key: string, create: () => T): T => {
        if (!this.#resources.has(key)) this.#resources.set(key, create());
        return this.#resources.get(key) as T;
      },
      fail: (cause) =>
        this.#loseChannel(cause instanceof Error ? cause : new BeamlineError("protocol", messageOf(cause))),
    };
  }

  #profile({ options, warn }: WorkerServices): (() => Promise<void>) | undefined {
    const directory = options.beamline_profile;
    if (typeof directory !== "string" || directory === "") return undefined;
    const complain = (error: unknown): undefined => void warn(`No CPU profile was saved: ${messageOf(error)}`);
    const started = startCpuProfile(directory).catch(complain);
    return async () => (await started)?.().catch(complain);
  }

  #reportBundleError(error: unknown, report: string): void {
    if (error instanceof Error && (this.#partings.has(error) || this.#partings.has(error.cause as object))) return;
    this.settings.onBundleError?.(report);
  }

  #part(cause: Error): void {
    this.#partings.add(cause);
    this.#bundles.refuseAll(cause);
  }

  #loseChannel(cause: Error): void {
    const wasBusy = this.#bundles.running.size > 0;
    this.#part(cause);
    if (wasBusy) this.#end(cause);
    else setTimeout(() => this.#end(cause), SHUTDOWN_GRACE_MS).unref();
  }

  /** After a stray error nothing in the process can be trusted, so the worker ends, and the runner may start another. */
  #crash(cause: Error): void {
    this.#bundles.refuseAll(cause);
    this.#end(cause);
  }
}
