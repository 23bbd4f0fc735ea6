import type { core } from "zod";
import type { Schema } from "../../../proto/messages.js";
import { ByteReader } from "../byte-reader.js";
import { ByteWriter } from "../byte-writer.js";
import { declaredRow } from "./row-coder.js";
import { rowCodec } from "./type-codec.js";
import type { Side } from "./zod-shape.js";

/**
 * Converts another SDK's rows, as `rowCoderFromSchema` reads them, to the values of `zodObject`. Fields are matched by
 * name: extra ones are dropped, and missing ones that are optional, nullable or have a default are filled. Types that
 * cannot fit are refused here, and values that do not fit by the converter, both by field name. Refinements are not
 * run; to run them, ask for the `"input"` side and parse the result.
 */
export function matchRow<S extends core.$ZodType>(
  foreign: Schema,
  zodObject: S,
  side: Side = "output",
): (row: unknown) => core.output<S> {
  const declared = rowCodec(foreign, declaredRow(zodObject, side).reading);
  const natural = rowCodec(foreign, undefined);
  const writer = new ByteWriter();
  const reader = new ByteReader(writer.buffer);
  // Going through the bytes leaves one place that knows how each Beam type may be read.
  return (row) => {
    writer.reset();
    natural.encode(row, writer);
    reader.reset(writer.buffer, 0, writer.length);
    return declared.decode(reader) as core.output<S>;
  };
}
