/** Marks a step whose main input's elements are counted by another, so that its stage must not count them again. */
export const COUNTED_INPUT_ANNOTATION = "beamline:counted_input:v1";
