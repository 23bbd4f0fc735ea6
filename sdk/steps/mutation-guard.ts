import { isDeepStrictEqual } from "node:util";
import { type BeamlineError, invalidStep } from "../errors.js";
import type { DoFnStep, StepDefinition, UserFn } from "./definition.js";
import { Emission } from "./emission.js";

/** Each element is copied twice, so only this many of a step's inputs, and of its outputs, are watched. */
const WATCHED_PER_STEP = 2_000;

const REASON = "Runners that fuse steps would see the change, and others would not. Change a copy.";

/** Returns whether the watched value has changed since. */
type Watch = () => boolean;

/**
 * Returns a function that wraps steps, for tests, so that changing an element that was received or yielded fails the job.
 * The first offence is kept and raised when the bundle ends, where no retry or dead letter can hide it.
 */
export function createMutationGuard(): (step: StepDefinition) => StepDefinition {
  let offence: BeamlineError | undefined;

  function guard(step: DoFnStep): DoFnStep {
    const [watchInput, watchOutput] = [createWatcher(), createWatcher()];
    const outputs: Watch[] = [];
    const noteOutput = (output: unknown): void => {
      const watch = watchOutput(output instanceof Emission ? output.value : output);
      if (watch) outputs.push(watch);
    };
    const yielding =
      (fn: UserFn): UserFn =>
      (context) =>
        observe(fn(context), true, noteOutput, () => {});
    const { process, finishBundle, stateful } = step;

    function endBundle(): void {
      if (outputs.splice(0).some((changed) => changed())) {
        offence ??= invalidStep(step.name, `yielded an element that was changed afterwards. ${REASON}`);
      }
      if (offence) throw offence;
    }
    return {
      ...step,
      process(element, context) {
        const changed = watchInput(element);
        return observe(process(element, context), step.shape === "flatMap", noteOutput, () => {
          if (changed?.()) offence ??= invalidStep(step.name, `changed an element that it received. ${REASON}`);
        });
      },
      finishBundle(context) {
        endBundle();
        return finishBundle?.(context);
      },
      stateful: stateful && {
        ...stateful,
        onTimer: Object.fromEntries(Object.entries(stateful.onTimer).map(([name, fn]) => [name, yielding(fn)])),
      },
    };
  }

  return (step) => (step.kind === "doFn" && !step.ignoresWindow && !step.splittable ? guard(step) : step);
}

function createWatcher(): (value: unknown) => Watch | undefined {
  let remaining = WATCHED_PER_STEP;
  return (value) => {
    const before = typeof value === "object" && remaining-- > 0 ? snapshot(value) : undefined;
    return before && (() => !isDeepStrictEqual(snapshot(value), before));
  };
}

/** Undefined for what cannot be copied, such as a value that holds a function. */
function snapshot(value: unknown): [unknown] | undefined {
  try {
    return [structuredClone(value)];
  } catch {
    return undefined;
  }
}

/** Passes a function's result on, and tells of each output in it and of the moment that the function has ended. */
function observe(result: unknown, isMany: boolean, onOutput: (output: unknown) => void, onEnd: () => void): unknown {
  if (result instanceof Promise) return result.then((settled) => observe(settled, isMany, onOutput, onEnd));
  if (isMany && typeof result === "object" && result !== null && !Array.isArray(result)) {
    if (Symbol.asyncIterator in result) return observeAsync(result as AsyncIterable<unknown>, onOutput, onEnd);
    if (Symbol.iterator in result) return observeSync(result as Iterable<unknown>, onOutput, onEnd);
  }
  for (const output of isMany && Array.isArray(result) ? result : [result]) onOutput(output);
  onEnd();
  return result;
}

function* observeSync(outputs: Iterable<unknown>, onOutput: (output: unknown) => void, onEnd: () => void): Generator {
  for (const output of outputs) {
    onOutput(output);
    yield output;
  }
  onEnd();
}

async function* observeAsync(
  outputs: AsyncIterable<unknown>,
  onOutput: (output: unknown) => void,
  onEnd: () => void,
): AsyncGenerator {
  for await (const output of outputs) {
    onOutput(output);
    yield output;
  }
  onEnd();
}
