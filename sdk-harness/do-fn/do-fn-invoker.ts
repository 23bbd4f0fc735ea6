import { BeamlineError } from "../../sdk/errors.js";
import type { DoFnStep, UserFn } from "../../sdk/steps/definition.js";
import type { ElementHeader, Window } from "../../sdk/windowing/window.js";
import { inEachWindow } from "../operators/each-window.js";
import {
  after,
  type Bundle,
  isThenable,
  type Operator,
  type OperatorSite,
  type Pending,
  type Receiver,
} from "../operators/operator.js";
import { createSideInputs } from "../state/side-inputs.js";
import { CallContext, NO_ELEMENT, type SideInputViews } from "./call-context.js";
import { PolicyCalls } from "./policy-calls.js";
import { plainCall } from "./result-shapes.js";
import { StepOutputs } from "./step-outputs.js";

/** Loads a step's side inputs. */
export interface SideInputLoader {
  start(bundle: Bundle): void;
  /** Asked whenever the main input's window changes, so it keeps what it has loaded for the bundle. */
  viewsFor(window: Window): SideInputViews | Promise<SideInputViews>;
}

/** Calls a step's functions. It is the operator of a plain step, and the core of a stateful or a splittable one. */
export class DoFnInvoker implements Operator {
  readonly name: string;
  /** Given to every call. Under a policy, each element gets a copy of it as it stands when `process` is called. */
  readonly context: CallContext;
  readonly outputs: StepOutputs;
  /** Processes an element whose header has one window: side inputs, the call, its policy and its outputs. */
  readonly process: Receiver;
  /** Processes an element in each of its windows. */
  readonly receive: Receiver;
  readonly #step: DoFnStep;
  readonly #sideInputs: SideInputLoader | undefined;
  readonly #policyCalls: PolicyCalls | undefined;
  #bundle: Bundle | undefined;
  #isSetUp = false;
  #isDiscarded = false;
  #loadedWindow: Window | undefined;

  /** `observeOutput` is told the time of each output before it leaves. */
  constructor(site: OperatorSite, step: DoFnStep, observeOutput?: (timestamp: number) => void) {
    this.name = step.name;
    this.#step = step;
    this.context = new CallContext(step, site.metrics, () => this.#currentBundle());
    this.outputs = new StepOutputs(site, step, observeOutput);
    this.#sideInputs = Object.keys(step.sideInputs).length > 0 ? createSideInputs(site, step) : undefined;
    this.#policyCalls = step.policy && new PolicyCalls(site, step, step.policy, this.context, this.outputs);
    const call = this.#policyCalls?.receive ?? plainCall(step, this.context, this.outputs);
    this.process = this.#sideInputs ? this.#withSideInputs(call) : call;
    this.receive = step.ignoresWindow && !this.#sideInputs ? this.process : inEachWindow(this.process);
  }

  /** Runs `setup` the first time, then `startBundle`. */
  start(bundle: Bundle): Pending {
    this.#bundle = bundle;
    this.#loadedWindow = undefined;
    this.context.signal = bundle.signal;
    this.#sideInputs?.start(bundle);
    this.#policyCalls?.start(bundle);
    if (this.#isSetUp) return this.#run(this.#step.startBundle);
    const settingUp = this.#run(this.#step.setup, (instance) => {
      this.context.instance = instance;
      this.#isSetUp = true;
    });
    // The bundle may have failed elsewhere while setup was waiting.
    return after(settingUp, () => (this.#isDiscarded ? this.teardown() : this.#run(this.#step.startBundle)));
  }

  /** Points the context at a header with one window, and loads that window's side inputs. */
  enter(header: ElementHeader): Pending {
    this.context.header = header;
    if (!this.#sideInputs) return undefined;
    const window = header.windows[0] as Window;
    if (window.end === this.#loadedWindow?.end && window.start === this.#loadedWindow.start) return undefined;
    const views = this.#sideInputs.viewsFor(window);
    const use = (loaded: SideInputViews): undefined => {
      this.context.sideInputs = loaded;
      this.#loadedWindow = window;
    };
    return views instanceof Promise ? views.then(use) : use(views);
  }

  /** Calls `callback(context)` for a header with one window, with no policy, and emits its results as for `flatMap`. */
  call(callback: UserFn, header: ElementHeader): Pending {
    return after(this.enter(header), () => this.outputs.emitAll(callback(this.context), header));
  }

  flush(): Pending {
    return this.#policyCalls?.flush();
  }

  /** Runs `finishBundle`. */
  finish(): Pending {
    const { finishBundle } = this.#step;
    this.context.header = NO_ELEMENT;
    return finishBundle && this.outputs.emitAll(finishBundle(this.context), NO_ELEMENT);
  }

  /** Runs `teardown`, unless `setup` never gave it an instance to release. */
  teardown(): Pending {
    this.#isDiscarded = true;
    if (!this.#isSetUp) return undefined;
    const context = this.context.copy();
    context.signal = new AbortController().signal;
    const result = this.#step.teardown?.(context);
    return isThenable(result) ? Promise.resolve(result).then(() => {}) : undefined;
  }

  isAbandoned(): boolean {
    return this.#policyCalls?.isAbandoned() ?? false;
  }

  #withSideInputs(call: Receiver): Receiver {
    return (element, header) => {
      const loading = this.enter(header);
      return loading === undefined ? call(element, header) : loading.then(() => call(element, header));
    };
  }

  #run(lifecycle: UserFn | undefined, use: (result: unknown) => undefined = () => undefined): Pending {
    const result = lifecycle?.(this.context);
    return isThenable(result) ? Promise.resolve(result).then(use) : use(result);
  }

  #currentBundle(): Bundle {
    if (this.#bundle) return this.#bundle;
    throw new BeamlineError("invalid-pipeline", "No bundle is running.");
  }
}
