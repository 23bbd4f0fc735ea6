import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { afterEach, expect, it, vi } from "vitest";
import { secret } from "./secret.js";

afterEach(() => vi.unstubAllEnvs());

it("reads the variable when it is revealed, and never holds the value", () => {
  const token = secret("SHOP_TOKEN");
  vi.stubEnv("SHOP_TOKEN", "sesame");
  expect(token.reveal()).toBe("sesame");
  expect(inspect(token) + JSON.stringify(token)).not.toContain("sesame");
});

it("reads the file that NAME_FILE names, without its last newline", () => {
  vi.stubEnv("SHOP_TOKEN_FILE", fileURLToPath(new URL("../.npmrc", import.meta.url)));
  expect(secret("SHOP_TOKEN").reveal()).toBe("omit-lockfile-registry-resolved=true");
});

it("says which variables to set", () => {
  expect(() => secret("SHOP_TOKEN").reveal()).toThrow("Set SHOP_TOKEN or SHOP_TOKEN_FILE on the workers");
});
