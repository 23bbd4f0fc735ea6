// What `beamline serve` offers to pipeline.py.
import { defineTransforms } from "beamline/expansion";
import { z } from "zod";

const Priced = z.object({ item: z.string(), price: z.number() });
const Labelled = z.object({ label: z.string() });

export default defineTransforms({
  "example:price-label:v1": {
    description: "Writes each price as a shop in some country would.",
    config: z.object({ locale: z.string(), currency: z.string() }),
    input: Priced,
    expand(rows, { locale, currency }) {
      const format = new Intl.NumberFormat(locale, { style: "currency", currency });
      return rows.map(({ item, price }) => ({ label: `${item}: ${format.format(price)}` })).withSchema(Labelled);
    },
  },
});
