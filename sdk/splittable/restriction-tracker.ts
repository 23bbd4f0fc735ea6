/** How much of a restriction is done and how much is left, in any one unit. */
export interface Progress {
  /** The work that has been claimed. */
  readonly completed: number;
  /** The work that is left, as far as is known. */
  readonly remaining: number;
}

/** A restriction cut in two: what the running call keeps, and what is processed later or elsewhere. */
export interface SplitResult<Restriction> {
  /** What the running call keeps, with all that it has claimed. */
  readonly primary: Restriction;
  /** What it gives up. */
  readonly residual: Restriction;
}

/** Keeps account of one call's restriction, so that the unclaimed part can be taken away while the call runs. */
export interface RestrictionTracker<Restriction, Position> {
  /** What the call is responsible for now. It shrinks with each split. Replace it; never change it in place. */
  readonly restriction: Restriction;
  /** Takes responsibility for the work at `position`. False means that it lies outside, and the call must return. */
  tryClaim(position: Position): boolean;
  /**
   * Keeps what was claimed and about `fraction` of the rest, and gives up the remainder; undefined if there is none.
   * A fraction of 0 is a checkpoint, which must succeed whenever unclaimed work is left.
   */
  trySplit(fraction: number): SplitResult<Restriction> | undefined;
  /** Throws if work is left that was neither claimed nor split off. Called when `process` ends. */
  checkDone(): void;
  /** Guides a runner's splitting and scaling. */
  progress?(): Progress;
  /** Whether the restriction has an end, so that a drain lets it finish. Default: whether the step is bounded. */
  isBounded?(): boolean;
}
