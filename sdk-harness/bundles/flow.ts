import { setImmediate as nextTurn } from "node:timers/promises";
import { stepFailure } from "../error-report.js";
import type { Pending, Receiver } from "../operators/operator.js";

/** The layout of a flow's cells, which the sampler's thread shares. */
export const CELLS = {
  /** The index of the running operator, or `IDLE`. */
  operator: 0,
  /** Goes up with every element that passes between two operators. */
  moves: 1,
  /** The value of `moves` at the last warning that the flow was stuck. */
  warnedAt: 2,
  /** From here on, the milliseconds spent in each operator. */
  times: 3,
} as const;

const { operator: OPERATOR, moves: MOVES } = CELLS;

/** The flow is waiting for input, or has no bundle. */
export const IDLE = -1;

/** How long a stage may keep the event loop, and so delay progress, splits and other bundles. */
const SLICE_MS = 8;
/** The clock is read at least once in this many moves, plus one; less often would save nothing. */
const WIDEST_MASK = 63;

/** The elements that have entered a collection in this bundle. */
export interface Tally {
  count: number;
}

/** Follows the one flow through a stage: which operator it is in, and when it must let the event loop run. */
export class Flow {
  readonly cells: Int32Array;
  /** The operators' names, by index. */
  readonly names: string[] = [];
  #signal: AbortSignal | undefined;
  #mask = 0;
  #checkedAt = 0;
  #sliceEnd = 0;

  constructor(operatorCount: number) {
    this.cells = new Int32Array(new SharedArrayBuffer((CELLS.times + operatorCount) * Int32Array.BYTES_PER_ELEMENT));
    this.enter(IDLE);
  }

  /** The name of the operator that is running. After a throw, it is the one that threw. */
  get current(): string | undefined {
    return this.names[this.cells[OPERATOR] as number];
  }

  get moves(): number {
    return this.cells[MOVES] as number;
  }

  begin(signal: AbortSignal): void {
    this.#signal = signal;
    this.#mask = 0;
    this.#sliceEnd = performance.now() + SLICE_MS;
    this.cells.fill(0, CELLS.times);
  }

  /** Makes the next move look at the bundle's signal. */
  interrupt(): void {
    this.#mask = 0;
  }

  enter(operator: number): void {
    this.cells[OPERATOR] = operator;
    this.cells[MOVES] = this.moves + 1;
  }

  /** Names the running operator in what was thrown. */
  blame(thrown: unknown): unknown {
    const step = this.current;
    return step === undefined ? thrown : stepFailure(step, thrown);
  }

  /** The way into an operator. An operator that has no index, such as a sink, works in its caller's name. */
  edge(receive: Receiver, operator: number | undefined, tally: Tally): Receiver {
    const { cells } = this;
    return (value, header) => {
      tally.count++;
      const caller = cells[OPERATOR] as number;
      const moves = (cells[MOVES] as number) + 1;
      cells[OPERATOR] = operator ?? caller;
      cells[MOVES] = moves;
      const pending = receive(value, header);
      if (pending !== undefined) return this.#returnLater(pending, caller);
      cells[OPERATOR] = caller;
      // Which edge sees a given count depends on the stage's shape, but one of them does.
      return (moves & this.#mask) === 0 ? this.pace() : undefined;
    };
  }

  /** Pauses if the stage has had its slice, and throws if the bundle has failed. */
  pace(): Pending {
    this.#signal?.throwIfAborted();
    const now = performance.now();
    this.#mask = now - this.#checkedAt < 1 ? (this.#mask * 2 + 1) & WIDEST_MASK : 0;
    this.#checkedAt = now;
    return now < this.#sliceEnd ? undefined : this.#breathe();
  }

  async #breathe(): Promise<void> {
    await nextTurn();
    this.#signal?.throwIfAborted();
    this.#checkedAt = performance.now();
    this.#sliceEnd = this.#checkedAt + SLICE_MS;
  }

  #returnLater(pending: Promise<void>, caller: number): Promise<void> {
    return pending.then(() => {
      this.enter(caller);
      return this.pace();
    });
  }
}
