/** The whole numbers from 0 to just under `length`. */
export const range = (length: number): number[] => Array.from({ length }, (_, index) => index);

/** A sorted copy, as runners give a group's values in any order. */
export const ascending = (values: readonly number[]): number[] => values.toSorted((a, b) => a - b);

/** The whole numbers from 1 to `last`. */
export const oneTo = (last: number): number[] => range(last).map((index) => index + 1);

/** The sum, by a plain loop and not by a combiner. */
export const totalOf = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
