// State and timers that rewrites add to a step, and its operator serves. They are stored, so the names are for ever.

/** An event-time timer at the end of a window's allowed lateness. */
export const EXPIRY_TIMER = "beamline-window-expiry";
/** A map of the timers that may still be pending when the window closes. */
export const PENDING_TIMERS_STATE = "beamline-pending-timers";
/** An ordered list of the elements of a time-sorted step that the watermark has not passed. */
export const UNSORTED_STATE = "beamline-unsorted";
/** An event-time timer for each timestamp in {@link UNSORTED_STATE}. */
export const RELEASE_TIMER = "beamline-release";

/** The `do_fn` URN of a stateful step that runs over whole groups of reified values. The payload stays the user's step's. */
export const GROUPED_STATE_URN = "beamline:do_fn:grouped_state:v1";

/** Marks a step that declared `largeKeys`, and so is never run over whole groups. */
export const LARGE_KEYS_ANNOTATION = "beamline:large_keys:v1";

/** Marks a step whose event-time timers are a millisecond later on the wire than they were set for. */
export const DELAYED_TIMERS_ANNOTATION = "beamline:delayed_timers:v1";
