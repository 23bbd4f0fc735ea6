import { murmur2 } from "@platformatic/kafka";
import fc from "fast-check";
import { expect, test } from "vitest";
import { keyHash } from "./key-hash.js";

test("a key's hash is the one that other Kafka clients use", () => {
  const property = fc.property(fc.uint8Array({ maxLength: 40 }), (key) => {
    expect(keyHash(key)).toBe(murmur2(Buffer.from(key)) & 0x7fffffff);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
