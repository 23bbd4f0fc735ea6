/** The whole numbers from 0 to just under `length`. */
export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

/** A sorted copy, as runners give a group's values in any order. */
export const ascending = (values: readonly number[]): number[] => values.toSorted((a, b) => a - b);
