import { wholeNumber } from "../arguments.js";
import type { Coder } from "../coders/coder.js";
import { defaultCoder, defaultKeyCoder } from "../coders/default-coder.js";
import { type BeamlineError, describeKind, invalidStep } from "../errors.js";
import { isCollection, nodeOf } from "../graph/handles.js";
import type { Pairs, PCollection } from "../pcollection.js";
import { type Duration, toMillis } from "../time.js";
import { pairParts } from "../transforms/pair-coder.js";

/** The coder of a collection's elements. */
export function coderOf<T>(input: PCollection<T>): Coder<T> {
  return (nodeOf(input).coder ?? defaultCoder) as Coder<T>;
}

/** The coders of a collection's keys and values. */
export function pairCodersOf<K, V>(input: Pairs<K, V>): { key: Coder<K>; value: Coder<V> } {
  const { key = defaultKeyCoder, value = defaultCoder } = pairParts(nodeOf(input));
  return { key: key as Coder<K>, value: value as Coder<V> };
}

/** Checks the arguments of a transform that is being applied to `input`, with errors that name its step. */
export class StepArguments {
  readonly step: string;

  constructor(input: PCollection<unknown>) {
    this.step = nodeOf(input).graph.scopeName;
  }

  error(problem: string): BeamlineError {
    return invalidStep(this.step, problem);
  }

  millis(option: string, duration: Duration): number {
    return toMillis(duration, `The option ${option} of step "${this.step}"`);
  }

  count(option: string, value: number): number {
    return wholeNumber(value, option, 1, this.step);
  }

  collection(other: unknown): void {
    if (!isCollection(other)) throw this.error(`needs a PCollection to join with; got ${describeKind(other)}.`);
  }

  /** An element's timestamp, unless it is one of the sentinels. */
  eventTime(timestamp: number): number {
    if (Number.isSafeInteger(timestamp)) return timestamp;
    throw this.error("compares event times, but got an element without one. Add .withTimestamps(...) before it.");
  }
}
