import { expect, it } from "vitest";
import { shared } from "./shared.js";

it("creates the resource on first use, keeps it, and tries again after a rejection", async () => {
  let attempts = 0;
  const client = shared(async () => {
    if (++attempts === 1) throw new Error("refused");
    return { attempts };
  });
  expect(attempts).toBe(0);
  await expect(client()).rejects.toThrow("refused");
  const [first, second] = await Promise.all([client(), client()]);
  expect(first).toEqual({ attempts: 2 });
  expect(second).toBe(first);
});
