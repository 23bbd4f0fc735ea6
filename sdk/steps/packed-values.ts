// A block is some of one key's values, as Beam's iterable coder writes them, which a runner sees as plain bytes. The
// values' coder travels in a payload, since a runner may rewrite the pipeline's own, and differently at each end.

/** The `do_fn` URNs of the steps that make and read blocks. Their payload is `Components`, with the values' coder. */
export const PACKING_URNS = {
  /** Joins as many of a key's values as it can hold, ahead of a grouping. */
  pack: "beamline:do_fn:pack_values:v1",
  /** Joins at most {@link SHORT_BLOCK_VALUES} at a time, ahead of a stateful step. */
  packShort: "beamline:do_fn:pack_short_blocks:v1",
  /** Turns a group of blocks into the group of their values. */
  unpack: "beamline:do_fn:unpack_values:v1",
} as const;

/** The id of the values' coder in the payload. */
export const PACKED_CODER_ID = "values";

/** A runner limits a bundle by counting blocks. This bounds how much longer a slow step's bundle, and checkpoint, get. */
export const SHORT_BLOCK_VALUES = 8;

/** Marks a stateful step whose input is blocks of reified values. It holds the same payload. */
export const PACKED_INPUT_ANNOTATION = "beamline:packed_input:v1";
