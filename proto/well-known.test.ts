import { expect, test } from "vitest";
import { decodeMessage, encodeMessage } from "./codec.js";
import { fromDuration, fromStruct, fromTimestamp, toDuration, toStruct, toTimestamp } from "./well-known.js";

test("a Struct carries JSON, falsy values included", () => {
  const value = { zero: 0, no: false, empty: "", nothing: null, list: [1, [], {}], nested: { a: "b" } };
  const bytes = encodeMessage("Struct", toStruct({ ...value, absent: undefined, long: 2n ** 60n }));
  expect(fromStruct(decodeMessage("Struct", bytes))).toStrictEqual({ ...value, long: "1152921504606846976" });
});

test("before 1970 a timestamp's nanoseconds count forwards, and a negative duration's backwards", () => {
  expect(toTimestamp(-1)).toEqual({ seconds: -1n, nanos: 999_000_000 });
  expect(toDuration(-1_001)).toEqual({ seconds: -1n, nanos: -1_000_000 });
});

test.each([-9223372036854775n, 9223372036854775n, 9223371950454775n, 0n])("%s ms survives exactly", (millis) => {
  expect(fromTimestamp(decodeMessage("Timestamp", encodeMessage("Timestamp", toTimestamp(millis))))).toBe(millis);
  expect(fromDuration(decodeMessage("Duration", encodeMessage("Duration", toDuration(millis))))).toBe(millis);
});
