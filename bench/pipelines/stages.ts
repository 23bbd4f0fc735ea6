import { definePipeline, type PCollection } from "beamline";
import { purchaseSchema } from "./purchase-schema.js";
import type { Purchase } from "./purchases.js";

// Each is a function of its own, as in a real pipeline: one function used ten times would be far easier to optimise.
const MAPS: readonly ((n: number) => number)[] = [
  (n) => n + 1,
  (n) => n ^ 2,
  (n) => n - 3,
  (n) => n ^ 4,
  (n) => n + 5,
  (n) => n ^ 6,
  (n) => n - 7,
  (n) => n ^ 8,
  (n) => n + 9,
  (n) => n ^ 10,
];

/** The steps of the stage that has all the maps. */
export const MAP_STEPS: readonly string[] = MAPS.map((_, index) => `Map${index}`);

/** What that stage makes of a number. */
export const mapped = (n: number): number => MAPS.reduce((value, map) => map(value), n);

/** Steps that a scripted runner fuses into stages. */
export default definePipeline({
  build(root) {
    const numbers: PCollection<number> = root.create<number>([]).map((n) => n, { name: "First" });
    MAPS.reduce((input, map, index) => input.map(map, { name: MAP_STEPS[index] }), numbers);
    root
      .create<Purchase>([])
      .withSchema(purchaseSchema)
      .map((purchase) => purchase, { name: "Rows" })
      .withSchema(purchaseSchema);
  },
});
