/**
 * The `do_fn` URNs of the steps around the grouping that gathers a bounded side input whole. All its elements get one
 * key in the global window, each in a list of its own.
 */
export const GATHERING_URNS = {
  /** Turns an element into `["", [[window, element]]]`. */
  wrap: "beamline:do_fn:wrap_side_element:v1",
  /** Turns an impulse into `["", []]`, which holds the grouping's watermark at the start of time until it fires. */
  hold: "beamline:do_fn:hold_side_input:v1",
  /** Gives out what the group's lists hold. */
  unwrap: "beamline:do_fn:unwrap_side_elements:v1",
} as const;

/** The `view_fn` URN of a side input that a runner serves as a multimap from its windows to their elements. */
export const BY_WINDOW_VIEW_URN = "beamline:view_fn:by_window:v1";
