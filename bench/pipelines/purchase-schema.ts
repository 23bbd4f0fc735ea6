import { z } from "zod";

/** A purchase as a Beam row. It stands apart so that the plain loop loads no library. */
export const purchaseSchema = z.object({
  id: z.int(),
  user: z.string(),
  amount: z.number(),
  country: z.string(),
  paid: z.boolean(),
});
