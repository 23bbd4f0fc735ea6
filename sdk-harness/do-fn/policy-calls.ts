import { messageOf } from "../../sdk/errors.js";
import { type CallPolicy, DEAD_LETTER_TAG, type DoFnStep, type Failure } from "../../sdk/steps/definition.js";
import type { ElementHeader } from "../../sdk/windowing/window.js";
import { stepFailure } from "../error-report.js";
import type { Bundle, OperatorSite, Pending, Receiver } from "../operators/operator.js";
import { UserStacks } from "../user-stack.js";
import { Attempts, isFault } from "./attempts.js";
import type { CallContext, CallScope } from "./call-context.js";
import { type ResultReader, resultReader } from "./result-shapes.js";
import type { StepOutputs } from "./step-outputs.js";

/** Results held for each slot of concurrency, so that one slow call does not idle the other slots at once. */
const RESULTS_PER_SLOT = 8;

interface Call {
  readonly element: unknown;
  readonly header: ElementHeader;
  readonly scope: CallScope | undefined;
  state: "running" | "succeeded" | "failed";
  /** The result, or what was thrown. */
  outcome?: unknown;
  promise?: WeakRef<Promise<unknown>>;
}

/** Runs a step's calls under its `CallPolicy`. Calls end in any order; their outputs leave in the order of the inputs. */
export class PolicyCalls {
  readonly #name: string;
  readonly #policy: CallPolicy;
  readonly #context: CallContext;
  readonly #attempts: Attempts;
  readonly #read: ResultReader;
  readonly #deadLetters: Receiver;
  readonly #stacks: UserStacks;
  readonly #queue: Call[] = [];
  #bundle: Bundle | undefined;
  #running = 0;
  #wake: (() => void) | undefined;

  constructor(site: OperatorSite, step: DoFnStep, policy: CallPolicy, context: CallContext, outputs: StepOutputs) {
    this.#name = step.name;
    this.#policy = policy;
    this.#context = context;
    this.#attempts = new Attempts(step, policy);
    this.#read = resultReader(step, outputs);
    this.#stacks = UserStacks.of(site.worker);
    this.#deadLetters = site.output(DEAD_LETTER_TAG);
  }

  start(bundle: Bundle): void {
    this.#bundle = bundle;
  }

  /** Starts a call, and is over once there is room for another. */
  readonly receive: Receiver = (element, header) => {
    const { concurrency, timeout } = this.#policy;
    const context = concurrency > 1 || timeout !== undefined ? this.#context.copy() : this.#context;
    context.header = header;
    const call: Call = { element, header, scope: context.scope, state: "running" };
    this.#queue.push(call);
    this.#running++;
    try {
      const result = this.#attempts.run(element, context);
      if (result instanceof Promise) this.#follow(call, result);
      else this.#settle(call, "succeeded", result);
    } catch (error) {
      this.#settle(call, "failed", error);
    }
    return this.#emitUntil(this.#hasRoom);
  };

  flush(): Pending {
    return this.#emitUntil(() => this.#queue.length === 0);
  }

  isAbandoned(): boolean {
    return this.#queue.some(({ state, promise }) => state === "running" && promise?.deref() === undefined);
  }

  readonly #hasRoom = (): boolean =>
    this.#running < this.#policy.concurrency && this.#queue.length < this.#policy.concurrency * RESULTS_PER_SLOT;

  #follow(call: Call, result: Promise<unknown>): void {
    call.promise = new WeakRef(
      result.then(
        (value) => this.#settle(call, "succeeded", value),
        (error) => this.#settle(call, "failed", error),
      ),
    );
  }

  #settle(call: Call, state: Call["state"], outcome: unknown): void {
    call.state = state;
    call.outcome = outcome;
    this.#running--;
    call.scope?.end();
    if (state === "failed" && (!this.#policy.deadLetter || isFault(outcome))) {
      this.#bundle?.fail(stepFailure(this.#name, outcome));
    }
    this.#wake?.();
    this.#wake = undefined;
  }

  #emitUntil(isOver: () => boolean): Pending {
    const pending = this.#emitFinished();
    return pending === undefined && isOver() ? undefined : this.#keepEmitting(pending, isOver);
  }

  async #keepEmitting(first: Pending, isOver: () => boolean): Promise<void> {
    for (let pending = first; pending !== undefined || !isOver(); pending = this.#emitFinished()) {
      await (pending ??
        new Promise<void>((resolve) => {
          this.#wake = resolve;
        }));
    }
  }

  #emitFinished(): Pending {
    this.#bundle?.signal.throwIfAborted();
    for (let call = this.#queue[0]; call !== undefined && call.state !== "running"; call = this.#queue[0]) {
      this.#queue.shift();
      const pending =
        call.state === "succeeded"
          ? this.#read(call.outcome, call.element, call.header)
          : this.#deadLetters(this.#failureOf(call), call.header);
      if (pending !== undefined) return pending;
    }
    return undefined;
  }

  #failureOf({ element, outcome }: Call): Failure<unknown> {
    const name = outcome instanceof Error ? String(outcome.name) : "Error";
    const message = messageOf(outcome);
    const stack = [`${name}: ${message}`, ...this.#stacks.linesOf(outcome)].join("\n");
    return { element, step: this.#name, error: { name, message, stack } };
  }
}
