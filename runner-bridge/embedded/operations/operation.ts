import type { Chaos } from "../chaos.js";
import type { MetricLedger } from "../metric-ledger.js";
import type { Spool } from "../storage/spool.js";
import type { Channel } from "./channel.js";

/** The bytes that may wait at a stage before whatever feeds it is paused. */
export const BACKLOG_BYTES = 8 << 20;

/** Processing time, for all operations that are connected to each other. */
export interface Clock {
  /** Whether a test stream moves it, in which case operations take one step at a time, in a fixed order. */
  readonly isVirtual: boolean;
  now(): number;
}

/** What the operations of a job work with. */
export interface Surroundings {
  readonly clock: Clock;
  readonly spool: Spool;
  readonly metrics: MetricLedger;
  readonly chaos: Chaos | undefined;
  /** Asks for another round of `advance`. */
  wake(): void;
  /** Ends the job. */
  fail(error: unknown): void;
}

/** A node of the running job: a stage, or something that the runner does itself. */
export interface Operation {
  readonly name: string;
  readonly inputs: readonly Channel[];
  readonly outputs: readonly Channel[];
  /**
   * Does what is due without a worker, and moves the outputs' watermarks. Operations are called in order, from the
   * sources on; `isUpstreamIdle` says that none before this one has work in hand.
   */
  advance(isUpstreamIdle: boolean): void;
  /** The time by the clock at which `advance` has something new to do; Infinity for none. */
  alarm?(): number;
  /** Whether it has work in hand that needs nothing more from its inputs or the clock. */
  isBusy?(): boolean;
  /** Stops reading from sources that would go on for ever. */
  drain?(): void;
}
