import { BeamlineError } from "../../sdk/errors.js";
import type { Metrics } from "../../sdk/steps/context.js";
import type { DoFnStep } from "../../sdk/steps/definition.js";
import { createEmitters } from "../../sdk/steps/emission.js";
import { MIN_TIMESTAMP } from "../../sdk/time.js";
import { type ElementHeader, GLOBAL_WINDOW, NO_FIRING, type Pane, type Window } from "../../sdk/windowing/window.js";
import { stepFailure } from "../error-report.js";
import type { Bundle } from "../operators/operator.js";

/** A step's side inputs in one window, by name. */
export type SideInputViews = Readonly<Record<string, unknown>>;

/** Stands in where there is no element, as in `finishBundle`. */
export const NO_ELEMENT: ElementHeader = Object.freeze({
  timestamp: MIN_TIMESTAMP,
  windows: [GLOBAL_WINDOW],
  pane: NO_FIRING,
});

/** Follows the attempts at one element under a policy, so that what a failed attempt did can be undone. */
export interface CallScope {
  /** May add fields to `context`, which is the attempt's own. */
  beginAttempt(context: CallContext): void;
  endAttempt(succeeded: boolean): void;
  /** No attempt will follow. This may come from outside the flow. */
  end(): void;
}

/** The object behind every context that a step's functions are given. Operators add fields to it by assignment. */
export class CallContext {
  readonly step: string;
  readonly outputs: ReturnType<typeof createEmitters>;
  readonly onFinalize: (callback: () => unknown) => void;
  /** Has exactly one window. */
  header: ElementHeader = NO_ELEMENT;
  instance: unknown;
  scope: CallScope | undefined;
  sideInputs: SideInputViews = {};
  signal: AbortSignal = new AbortController().signal;

  constructor(
    step: DoFnStep,
    readonly metrics: Metrics,
    currentBundle: () => Bundle,
  ) {
    this.step = step.name;
    this.outputs = createEmitters(step.outputTags);
    this.onFinalize = (callback) => {
      if (!step.finalizes) {
        throw new BeamlineError("invalid-pipeline", "It calls onFinalize, so it must declare finalizes: true.");
      }
      currentBundle().onFinalize(async () => {
        try {
          await callback();
        } catch (error) {
          throw stepFailure(step.name, error);
        }
      });
    };
  }

  get timestamp(): number {
    return this.header.timestamp;
  }

  get window(): Window {
    return this.header.windows[0] as Window;
  }

  get pane(): Pane {
    return this.header.pane;
  }

  /** A context that keeps describing the current call, added fields included, after this one has moved on. */
  copy(): CallContext {
    return Object.assign(Object.create(CallContext.prototype), this);
  }
}
