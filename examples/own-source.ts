// A source of your own. The runner can split its range while it is being read, and give the rest to an idle worker.
import { count, definePipeline, type PCollection, type Root, splitRange, splittable } from "beamline";
import { z } from "zod";

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

function primesBelow(limit: number): (root: Root) => PCollection<number> {
  return (root) =>
    root.create([limit]).apply(
      splittable({
        restriction: (end) => ({ start: 0, end }),
        split: (_, range) => splitRange(range, 250_000),
        *process(_, { restriction, claim }) {
          // A claim fails at the end of the range, which a split may have moved closer.
          for (let n = restriction.start; claim(n); n++) if (isPrime(n)) yield n;
        },
      }),
    );
}

export default definePipeline({
  description: "Counts primes, which a splittable source finds.",
  options: z.object({ below: z.int().nonnegative().default(1_000_000) }),
  build(root, { below }) {
    const total = root.apply(primesBelow(below), { name: "Primes" }).combineGlobally(count());
    total.map((n) => console.log(`There are ${n} primes below ${below}.`));
    return total;
  },
});
