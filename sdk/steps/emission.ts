import type { Coder } from "../coders/coder.js";
import type { PaneInfo, Window } from "../windowing/window.js";

declare const VALUE: unique symbol;
declare const TAG: unique symbol;

/** A value for the main output with a time of its own, from {@link timestamped}. */
export interface Timestamped<T> {
  readonly [VALUE]: T;
}

/** A value on its way to a tagged output. Yield it. */
export interface Tagged {
  readonly [TAG]: true;
}

/** Where an output goes in event time, when that is not where its input was. */
export interface Placement {
  /** Its event time, in milliseconds. */
  readonly timestamp: number;
  /** For `finishBundle`, which has no current window. It may be left out in the global window. */
  readonly window?: Window;
  /** @internal For a step that fires windows itself. */
  readonly pane?: PaneInfo;
}

/** What `timestamped` and the functions in `context.outputs` return. The harness unwraps it. */
export class Emission {
  constructor(
    readonly value: unknown,
    /** Undefined for the main output. */
    readonly tag: string | undefined,
    readonly placement: Placement | undefined,
  ) {}
}

/**
 * Gives a yielded value its own event time, which may not be earlier than its input's, less the step's `allowedSkew`.
 * `window` is for `finishBundle`, which has no current window.
 */
export function timestamped<T>(value: T | readonly [never], timestamp: number, window?: Window): Timestamped<T> {
  return new Emission(value, undefined, { timestamp, window }) as unknown as Timestamped<T>;
}

/** A tagged output of a step, from {@link output}. */
export interface OutputSpec<T> {
  /** The coder of the output's elements, if not the default one. */
  readonly coder?: Coder<T>;
}

/** Declares a tagged output: `outputs: { rejected: output<string>() }`, then `yield outputs.rejected("why")`. */
export function output<T>(options: { coder?: Coder<T> } = {}): OutputSpec<T> {
  return { coder: options.coder };
}

/** The functions that address a step's tagged outputs. */
export type Emitters<Outputs> = {
  readonly [Tag in keyof Outputs]: Outputs[Tag] extends OutputSpec<infer T>
    ? (value: T, placement?: Placement) => Tagged
    : never;
};

/** Builds `context.outputs` for the given tags. */
export function createEmitters(
  tags: readonly string[],
): Record<string, (value: unknown, placement?: Placement) => Emission> {
  return Object.fromEntries(
    tags.map((tag) => [tag, (value: unknown, placement?: Placement) => new Emission(value, tag, placement)]),
  );
}
