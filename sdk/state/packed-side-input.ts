// Beam's portable Flink runner checkpoints a side input as if each element were a windowed value that held a list of
// such elements, and fails the job on any other. The only data that fits at every depth is a windowed value's header.
// So a packed element is a windowed value whose time is a number of bytes, holding a list of windowed values whose
// times are those bytes, six at a time, each holding an empty list. That last list's coder is the element's own.
// The runner also fails to send an answer in which a time ends on a multiple of a million bytes. So each windowed value
// follows a nullable's one byte and has an even size, which makes every time end at an odd offset.

/** The `do_fn` URN of the step that packs a side input's elements. Checkpoints hold them, so the form is for ever. */
export const PACK_SIDE_INPUT_URN = "beamline:do_fn:pack_side_input:v1";

/** The `view_fn` URN of a side input whose elements are packed. A runner serves it as an iterable. */
export const PACKED_VIEW_URN = "beamline:view_fn:packed:v1";
