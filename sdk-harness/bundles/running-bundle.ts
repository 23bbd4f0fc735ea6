import { setMaxListeners } from "node:events";
import type {
  DelayedBundleApplication,
  ProcessBundleRequest,
  ProcessBundleRequest_CacheToken,
} from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Outbox } from "../data/outbox.js";
import type { Bundle, DataOutput } from "../operators/operator.js";
import type { BundleProcessor } from "./bundle-processor.js";

/** A bundle from its request to its response. */
export class RunningBundle implements Bundle {
  readonly cacheTokens: readonly ProcessBundleRequest_CacheToken[];
  readonly hasNoState: boolean;
  readonly onlyBundleForKeys: boolean;
  readonly signal: AbortSignal;
  readonly startedAt = Date.now();
  readonly residuals: DelayedBundleApplication[] = [];
  readonly finalizers: (() => unknown)[] = [];
  readonly successCallbacks: (() => void)[] = [];
  /** Both are set once the descriptor and the program have been found. */
  processor: BundleProcessor | undefined;
  outbox: Outbox | undefined;
  readonly #controller = new AbortController();
  readonly #resources = new Map<string, unknown>();
  #awaited: WeakRef<Promise<unknown>> | undefined;
  #reject: ((cause: unknown) => void) | undefined;

  constructor(
    readonly instructionId: string,
    request: ProcessBundleRequest,
  ) {
    this.cacheTokens = request.cacheTokens ?? [];
    this.hasNoState = request.hasNoState ?? false;
    this.onlyBundleForKeys = request.onlyBundleForKeys ?? false;
    this.signal = this.#controller.signal;
    // Every concurrent call may listen.
    setMaxListeners(0, this.signal);
  }

  /** The step, if any, that waits for a promise which the garbage collector has taken, since nothing could settle it. */
  abandonedStep(): string | undefined {
    if (!this.processor) return undefined;
    const { flow, nodes } = this.processor.stage;
    const waiting = nodes.find(({ operator }) => operator.isAbandoned?.());
    if (waiting) return flow.names[waiting.index];
    return this.#awaited?.deref() === undefined ? flow.current : undefined;
  }

  /** Waits for `work`, or only until the bundle fails. `work` is held weakly, for the sake of `abandonedStep`. */
  unlessFailed<T>(work: Promise<T>): Promise<T> {
    const outcome = this.#outcome<T>();
    this.#awaited = new WeakRef(work);
    work.then(outcome.resolve, outcome.reject);
    return outcome.promise;
  }

  dataOutput(transformId: string): DataOutput {
    return this.#openOutbox().stream(transformId);
  }

  timerOutput(transformId: string, family: string): DataOutput {
    return this.#openOutbox().stream(transformId, family);
  }

  addResidual(residual: DelayedBundleApplication): void {
    this.residuals.push(residual);
  }

  onFinalize(callback: () => unknown): void {
    this.finalizers.push(callback);
  }

  onSuccess(callback: () => void): void {
    this.successCallbacks.push(callback);
  }

  resource<T>(key: string, create: () => T): T {
    if (!this.#resources.has(key)) this.#resources.set(key, create());
    return this.#resources.get(key) as T;
  }

  fail(cause: unknown): void {
    if (this.signal.aborted) return;
    this.outbox?.abandon();
    this.processor?.stage.flow.interrupt();
    this.#controller.abort(cause);
    this.#reject?.(cause);
  }

  #outcome<T>(): { promise: Promise<T>; resolve: (value: T) => void; reject: (cause: unknown) => void } {
    let resolve: (value: T) => void = () => {};
    let reject: (cause: unknown) => void = () => {};
    const promise = new Promise<T>((...settlers) => {
      [resolve, reject] = settlers;
    });
    this.#reject = reject;
    if (this.signal.aborted) reject(this.signal.reason);
    return { promise, resolve, reject };
  }

  #openOutbox(): Outbox {
    if (this.outbox) return this.outbox;
    throw new BeamlineError("protocol", "The bundle has not begun.");
  }
}
