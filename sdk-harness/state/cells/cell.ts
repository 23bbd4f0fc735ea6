import type { EntryLog } from "../entry-log.js";

/** One piece of state for one key and window. It is also the handle that the step is given. */
export interface Cell {
  readonly log: EntryLog;
  /** Writes to the log any change that it has held back. */
  settle?(): void;
  /** Drops what it has worked out from the log, which has been rolled back. */
  forget?(): void;
}
