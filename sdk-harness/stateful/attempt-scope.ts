import { BeamlineError } from "../../sdk/errors.js";
import type { CallContext, CallScope } from "../do-fn/call-context.js";
import type { Undo } from "../state/entry-log.js";
import type { KeyWindow } from "./key-window.js";

/** Undoes what a failed attempt did to state and timers, so that a retry or a dead letter leaves no trace. */
export class AttemptScope implements CallScope {
  #undos: Undo[] = [];
  #attempt = { isOver: true };

  /** `mayBeAbandoned` is for a step with a timeout, whose attempts can run on after they have failed. */
  constructor(
    private readonly target: KeyWindow,
    private readonly mayBeAbandoned: boolean,
    readonly end: () => void,
  ) {}

  beginAttempt(context: CallContext): void {
    const { state, timers, timerHandles } = this.target;
    this.#undos = [state.mark(), timers.mark()];
    this.#attempt = { isOver: false };
    if (!this.mayBeAbandoned) return;
    Object.assign(context, { state: lent(state.byName, this.#attempt), timers: lent(timerHandles, this.#attempt) });
  }

  endAttempt(succeeded: boolean): void {
    this.#attempt.isOver = true;
    this.target.timers.unmark();
    if (!succeeded) for (const undo of this.#undos) undo();
  }
}

/** The same handles, which stop working when the attempt is over. */
function lent(handles: Readonly<Record<string, object>>, attempt: { readonly isOver: boolean }): object {
  const lend = (name: string, handle: object): object =>
    new Proxy(handle, {
      get(target, property) {
        const method: unknown = Reflect.get(target, property);
        if (typeof method !== "function") return method;
        return (...args: unknown[]) => {
          if (attempt.isOver)
            throw new BeamlineError("step-failed", `"${name}" was used by an attempt that had ended.`);
          return method.apply(target, args);
        };
      },
    });
  return Object.fromEntries(Object.entries(handles).map(([name, handle]) => [name, lend(name, handle)]));
}
