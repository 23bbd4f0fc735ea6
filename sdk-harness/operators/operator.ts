import type {
  BundleApplication,
  DelayedBundleApplication,
  ProcessBundleDescriptor,
  ProcessBundleRequest_CacheToken,
  PTransform,
} from "../../proto/messages.js";
import type { Coder } from "../../sdk/coders/coder.js";
import type { Program } from "../../sdk/graph/program.js";
import type { Metrics } from "../../sdk/steps/context.js";
import type { ElementHeader } from "../../sdk/windowing/window.js";
import type { RunnerConnection } from "../connection.js";
import type { StageCoders } from "../stage-coders.js";

/** Undefined when the work is already done, which is the fast path. A promise must be awaited before the next call. */
export type Pending = Promise<void> | undefined;

/** Takes one element. */
export type Receiver = (value: unknown, header: ElementHeader) => Pending;

/**
 * Runs one transform of a stage, for one bundle at a time.
 *
 * One flow passes through a stage's operators: no two calls of their functions overlap,
 * and an operator may emit only from within them. What they throw fails the bundle in the operator's name.
 * `progress` and `trySplit` are called from outside the flow, whenever it is paused.
 */
export interface Operator {
  /** The step that errors name. Default: the transform's name. */
  readonly name?: string;
  /** Set where `receive` only prepares or encodes a value, so that one which its coder refuses is put down to the step that made it. */
  readonly worksInCallersName?: boolean;
  /** Read once, and called with no `this`. */
  readonly receive: Receiver;
  /** Consumers start before their producers. */
  start?(bundle: Bundle): Pending;
  /** Takes a chunk of whole, encoded timers, after the stage has been flushed. */
  receiveTimers?(family: string, timers: Uint8Array): Pending;
  /** Runs when a chunk of the stage's input has been read, and the next may be long in coming. Producers go first. */
  endOfChunk?(): Pending;
  /** Completes every element received so far. Producers go first; it runs before timers and before `finish`. */
  flush?(): Pending;
  /** Producers finish before their consumers. Every state write must have been answered when it ends. */
  finish?(): Pending;
  /** Runs once, when the operator is discarded: after a failure at any point, when long idle, or as the worker stops. */
  teardown?(): Pending;
  /** How far the current element has come, in any unit. */
  progress?(): ElementProgress | undefined;
  /** Gives up all but `fraction` of what remains of the current element. */
  trySplit?(fraction: number): ElementSplit | undefined;
  /** Whether it waits for a promise that the garbage collector has taken, and that therefore cannot settle. */
  isAbandoned?(): boolean;
}

/** The work done and left in one element. */
export interface ElementProgress {
  readonly completed: number;
  readonly remaining: number;
}

/** The parts of a split element that stay in the bundle and that go back to the runner. */
export interface ElementSplit {
  readonly primaries: readonly BundleApplication[];
  readonly residuals: readonly DelayedBundleApplication[];
}

/** Builds the operator for a transform. Its consumers are already built. */
export type OperatorFactory = (site: OperatorSite) => Operator;

/** A transform's place in its stage. */
export interface OperatorSite {
  readonly transformId: string;
  readonly transform: PTransform;
  readonly descriptor: ProcessBundleDescriptor;
  /** The descriptor's coders, which a runner may have rewritten. */
  readonly coders: StageCoders;
  readonly program: Program;
  readonly worker: WorkerServices;
  /** The transform's user metrics. */
  readonly metrics: Metrics;
  /**
   * The way to an output's consumers, by local name; by default the only output. It counts elements, and pauses now
   * and then to let the event loop run, so a loop need only await what it returns. An output that the descriptor
   * lacks drops its elements.
   */
  output(tag?: string): Receiver;
  /** The operators that read an output. */
  consumers(tag?: string): readonly Operator[];
}

/** What all of a worker's bundles share. */
export interface WorkerServices {
  readonly connection: RunnerConnection;
  readonly runnerCapabilities: ReadonlySet<string>;
  /** Pipeline options under their plain snake_case names. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Processing time in milliseconds. */
  now(): number;
  warn(message: string): void;
  /** The worker's one object under `key`, such as a state channel. It is made on first use, and closed at the end. */
  resource<T extends { close(): void }>(key: string, create: () => T): T;
  /** Ends the worker, failing every bundle with `cause`. For a channel that broke. */
  fail(cause: unknown): void;
}

/** One of a bundle's outgoing streams. The bundle ends it. */
export interface DataOutput {
  /** Encodes at once. The promise, if any, is back-pressure. */
  write<T>(coder: Pick<Coder<T>, "encode">, value: T): Pending;
}

/** The bundle that an operator is running. */
export interface Bundle {
  readonly instructionId: string;
  readonly cacheTokens: readonly ProcessBundleRequest_CacheToken[];
  /** The runner's promise that no key of this bundle has any state yet. */
  readonly hasNoState: boolean;
  /** The runner's promise that no later bundle has any of this bundle's keys. */
  readonly onlyBundleForKeys: boolean;
  /** Aborted, with the cause, when the bundle fails. */
  readonly signal: AbortSignal;
  dataOutput(transformId: string): DataOutput;
  timerOutput(transformId: string, family: string): DataOutput;
  /** Hands work back to the runner with the bundle's response. */
  addResidual(residual: DelayedBundleApplication): void;
  /** Runs `callback` when the runner finalizes the bundle. */
  onFinalize(callback: () => unknown): void;
  /** Runs `callback` once every operator has finished without failure, just before the response. */
  onSuccess(callback: () => void): void;
  /** The bundle's one object under `key`, made on first use. */
  resource<T>(key: string, create: () => T): T;
  /** Fails the bundle at once, from outside the flow. `stepFailure` puts a step's name on a cause. */
  fail(cause: unknown): void;
}

/** Runs `next` once `pending` is over, with no promise if there was none. It allocates, so keep it off hot paths. */
export function after(pending: Pending, next: () => Pending): Pending {
  return pending === undefined ? next() : pending.then(next);
}

/** Runs `visit` on each item in turn, with no promise until one of the visits returns one. */
export function inTurn<T>(items: readonly T[], visit: (item: T) => Pending): Pending {
  for (let index = 0; index < items.length; index++) {
    const pending = visit(items[index] as T);
    if (pending !== undefined) return index + 1 === items.length ? pending : visitRest(pending, items, index, visit);
  }
  return undefined;
}

async function visitRest<T>(
  first: Promise<void>,
  items: readonly T[],
  done: number,
  visit: (item: T) => Pending,
): Promise<void> {
  await first;
  for (let index = done + 1; index < items.length; index++) {
    const pending = visit(items[index] as T);
    if (pending !== undefined) await pending;
  }
}

/** Whether a user's function returned a promise, of any make. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && typeof (value as PromiseLike<unknown>).then === "function";
}
