import { setTimeout as sleep } from "node:timers/promises";
import { BeamlineError } from "../../sdk/errors.js";
import type { CallPolicy, DoFnStep, UserFn } from "../../sdk/steps/definition.js";
import { isThenable } from "../operators/operator.js";
import { LONGEST_TIMER_MS } from "../time-limit.js";
import type { CallContext } from "./call-context.js";
import { elementFunction } from "./result-shapes.js";
import { asOutputs } from "./step-outputs.js";

/** Whether an error is the runner's fault and not the element's, so that neither a retry nor a dead letter is right. */
export function isFault(error: unknown): boolean {
  return error instanceof BeamlineError && error.code === "protocol";
}

/** Calls a step for one element, with a time limit and retries, and holds back its outputs until it has succeeded. */
export class Attempts {
  readonly #call: UserFn;
  readonly #yields: boolean;
  readonly #policy: CallPolicy;

  constructor(step: DoFnStep, policy: CallPolicy) {
    this.#call = elementFunction(step);
    this.#yields = step.shape === "flatMap";
    this.#policy = policy;
  }

  /** The result, as an array for a step that yields. It is a native promise only if the call has to wait. */
  run(element: unknown, context: CallContext): unknown {
    if (this.#policy.attempts === 1) return this.#attempt(element, context);
    try {
      const result = this.#attempt(element, context);
      return result instanceof Promise ? result.catch((error) => this.#retry(error, element, context)) : result;
    } catch (error) {
      return this.#retry(error, element, context);
    }
  }

  async #retry(firstError: unknown, element: unknown, context: CallContext): Promise<unknown> {
    const { attempts, backoff, maxBackoff, shouldRetry } = this.#policy;
    let error = firstError;
    for (let failures = 1; failures < attempts && !isFault(error) && (shouldRetry?.(error) ?? true); failures++) {
      const wait = Math.min(backoff * 2 ** Math.min(failures - 1, 31), maxBackoff, LONGEST_TIMER_MS);
      await sleep(wait, undefined, { signal: context.signal });
      try {
        return await this.#attempt(element, context);
      } catch (next) {
        error = next;
      }
    }
    throw error;
  }

  #attempt(element: unknown, shared: CallContext): unknown {
    const { scope } = shared;
    if (!scope) return this.#callLimited(element, shared);
    const context = shared.copy();
    const succeed = (result: unknown): unknown => {
      scope.endAttempt(true);
      return result;
    };
    const fail = (error: unknown): never => {
      scope.endAttempt(false);
      throw error;
    };
    scope.beginAttempt(context);
    let result: unknown;
    try {
      result = this.#callLimited(element, context);
    } catch (error) {
      fail(error);
    }
    return result instanceof Promise ? result.then(succeed, fail) : succeed(result);
  }

  #callLimited(element: unknown, context: CallContext): unknown {
    const { timeout } = this.#policy;
    return timeout === undefined ? this.#callOnce(element, context) : this.#callWithin(timeout, element, context);
  }

  async #callWithin(timeout: number, element: unknown, shared: CallContext): Promise<unknown> {
    const controller = new AbortController();
    const context = shared.copy();
    context.signal = controller.signal;
    const passOn = (): void => controller.abort(shared.signal.reason);
    const expire = (): void => controller.abort(new DOMException(`The call took over ${timeout} ms.`, "TimeoutError"));
    shared.signal.addEventListener("abort", passOn);
    const timer = setTimeout(expire, Math.min(timeout, LONGEST_TIMER_MS));
    try {
      return await new Promise((resolve, reject) => {
        controller.signal.addEventListener("abort", () => reject(controller.signal.reason));
        Promise.resolve(this.#callOnce(element, context)).then(resolve, reject);
      });
    } finally {
      clearTimeout(timer);
      shared.signal.removeEventListener("abort", passOn);
    }
  }

  #callOnce(element: unknown, context: CallContext): unknown {
    const result = this.#call(element, context);
    if (!isThenable(result)) return this.#yields ? gather(result, context.signal) : result;
    const settled = Promise.resolve(result);
    return this.#yields ? settled.then((outputs) => gather(outputs, context.signal)) : settled;
  }
}

function gather(result: unknown, signal: AbortSignal): unknown[] | Promise<unknown[]> {
  if (Array.isArray(result)) return result;
  if (result === undefined || result === null) return [];
  const outputs = asOutputs(result);
  return Symbol.iterator in outputs ? [...outputs] : gatherAsync(outputs, signal);
}

async function gatherAsync(outputs: AsyncIterable<unknown>, signal: AbortSignal): Promise<unknown[]> {
  const values: unknown[] = [];
  for await (const value of outputs) {
    signal.throwIfAborted();
    values.push(value);
  }
  return values;
}
