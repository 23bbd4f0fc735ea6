import { showValue } from "../../sdk/coders/coding-error.js";
import { BeamlineError, describeKind } from "../../sdk/errors.js";
import { type DoFnStep, MAIN_TAG } from "../../sdk/steps/definition.js";
import { Emission, type Placement } from "../../sdk/steps/emission.js";
import { formatTime, isTimestamp } from "../../sdk/time.js";
import { type ElementHeader, isGlobalWindow, maxTimestamp, type Window } from "../../sdk/windowing/window.js";
import { isThenable, type OperatorSite, type Pending, type Receiver } from "../operators/operator.js";
import { NO_ELEMENT } from "./call-context.js";

const misuse = (problem: string): BeamlineError => new BeamlineError("invalid-pipeline", problem);

/** Checks that a step's awaited result holds outputs. A string is iterable, but to return one is always a slip. */
export function asOutputs(result: unknown): Iterable<unknown> | AsyncIterable<unknown> {
  if (typeof result === "object" && result !== null && (Symbol.iterator in result || Symbol.asyncIterator in result)) {
    return result as Iterable<unknown> | AsyncIterable<unknown>;
  }
  throw misuse(
    `It returned ${describeKind(result)}, where its outputs were expected. Return an array, yield them, or use .map(...).`,
  );
}

/** Reads what a step's functions return into its outputs. */
export class StepOutputs {
  /** The main output, with no checks. */
  readonly main: Receiver;
  readonly #tagged: ReadonlyMap<string, Receiver>;
  readonly #allowedSkew: number;
  readonly #isGlobal: boolean;

  /** `observe` is told the time of each output before it leaves. */
  constructor(site: OperatorSite, step: DoFnStep, observe?: (timestamp: number) => void) {
    const open = (tag: string): Receiver => {
      const output = site.output(tag);
      if (!observe) return output;
      return (value, header) => {
        observe(header.timestamp);
        return output(value, header);
      };
    };
    this.main = open(MAIN_TAG);
    this.#tagged = new Map(step.outputTags.map((tag) => [tag, open(tag)]));
    this.#allowedSkew = step.allowedSkew;
    const { inputs, outputs = {} } = site.transform;
    this.#isGlobal = site.coders.isGloballyWindowed(Object.values(outputs)[0] ?? inputs?.[MAIN_TAG] ?? "");
  }

  /** Emits nothing, an iterable, an async iterable, or a promise of one. `header` is the input's, or `NO_ELEMENT`. */
  emitAll(result: unknown, header: ElementHeader): Pending {
    if (Array.isArray(result)) return this.#emitArray(result, header);
    if (result === undefined || result === null) return undefined;
    if (isThenable(result)) return Promise.resolve(result).then((outputs) => this.emitAll(outputs, header));
    const outputs = asOutputs(result);
    if (Symbol.iterator in outputs) return this.#emitIterator(outputs[Symbol.iterator](), header);
    return this.#emitAsync(outputs, header);
  }

  /** Emits one yielded value, which may be an `Emission`. */
  emit(value: unknown, header: ElementHeader): Pending {
    if (typeof value === "object" && value instanceof Emission) {
      const output = value.tag === undefined ? this.main : this.#tagged.get(value.tag);
      if (!output) throw misuse(`It yielded a value for the output "${value.tag}", which it does not declare.`);
      return output(value.value, this.place(value.placement, header));
    }
    return this.main(value, header === NO_ELEMENT ? this.place(undefined, header) : header);
  }

  /** The header of an output that has a place of its own. */
  place(placement: Placement | undefined, input: ElementHeader): ElementHeader {
    if (input === NO_ELEMENT) return this.#placeWithoutElement(placement);
    if (placement === undefined) return input;
    const { timestamp, window } = placement;
    checkTimestamp(timestamp);
    if (timestamp < input.timestamp - this.#allowedSkew) {
      throw misuse(
        `It placed an output at ${formatTime(timestamp)}, before its input at ${formatTime(input.timestamp)}, ` +
          "which could make it late. Give the step an allowedSkew that covers the difference.",
      );
    }
    if (window && isGlobalWindow(window) !== this.#isGlobal) {
      throw misuse("It placed an output in a window of another kind than its collection has.");
    }
    return { timestamp, windows: window ? [window] : input.windows, pane: placement.pane ?? input.pane };
  }

  #placeWithoutElement(placement: Placement | undefined): ElementHeader {
    const window = placement?.window;
    if (this.#isGlobal ? window !== undefined && !isGlobalWindow(window) : !window || isGlobalWindow(window)) {
      throw misuse(
        "An output of finishBundle needs a window of the step's input. Keep context.window from process, and yield " +
          "timestamped(value, timestamp, window).",
      );
    }
    const windows = window ? [window] : NO_ELEMENT.windows;
    const timestamp = placement ? placement.timestamp : maxTimestamp(windows[0] as Window);
    checkTimestamp(timestamp);
    return { timestamp, windows, pane: NO_ELEMENT.pane };
  }

  #emitArray(values: readonly unknown[], header: ElementHeader): Pending {
    for (let index = 0; index < values.length; index++) {
      const pending = this.emit(values[index], header);
      if (pending !== undefined) return this.#resumeArray(pending, values, index + 1, header);
    }
    return undefined;
  }

  async #resumeArray(
    first: Promise<void>,
    values: readonly unknown[],
    from: number,
    header: ElementHeader,
  ): Promise<void> {
    await first;
    for (let index = from; index < values.length; index++) {
      const pending = this.emit(values[index], header);
      if (pending !== undefined) await pending;
    }
  }

  #emitIterator(iterator: Iterator<unknown>, header: ElementHeader): Pending {
    const pending = this.#emitUntilPause(iterator, header);
    return pending && this.#resumeIterator(pending, iterator, header);
  }

  #emitUntilPause(iterator: Iterator<unknown>, header: ElementHeader): Pending {
    try {
      for (let next = iterator.next(); !next.done; next = iterator.next()) {
        const pending = this.emit(next.value, header);
        if (pending !== undefined) return pending;
      }
      return undefined;
    } catch (error) {
      close(iterator);
      throw error;
    }
  }

  async #resumeIterator(first: Promise<void>, iterator: Iterator<unknown>, header: ElementHeader): Promise<void> {
    for (let pending: Pending = first; pending !== undefined; pending = this.#emitUntilPause(iterator, header)) {
      try {
        await pending;
      } catch (error) {
        close(iterator);
        throw error;
      }
    }
  }

  async #emitAsync(values: AsyncIterable<unknown>, header: ElementHeader): Promise<void> {
    for await (const value of values) {
      const pending = this.emit(value, header);
      if (pending !== undefined) await pending;
    }
  }
}

function checkTimestamp(timestamp: unknown): void {
  if (isTimestamp(timestamp)) return;
  const advice = timestamp instanceof Date ? " Call .getTime() on it." : "";
  throw misuse(`A timestamp must be a whole number of milliseconds; got ${showValue(timestamp)}.${advice}`);
}

/** Runs a generator's `finally` blocks. As in `for...of`, the failure that ended the loop wins over any of theirs. */
function close(iterator: Iterator<unknown>): void {
  try {
    iterator.return?.();
  } catch {}
}
