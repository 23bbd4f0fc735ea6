import { createHash } from "node:crypto";
import { encodeMessage } from "../../../proto/codec.js";
import type { Field, Schema } from "../../../proto/messages.js";

/**
 * A schema of `fields`, with the UUID that Beam requires. The id comes from the content, so every worker arrives at the
 * same one. `reading` keeps apart schemas that are the same on the wire but are read as different JavaScript values.
 */
export function schemaOf(fields: Field[], reading = ""): Schema {
  const hex = createHash("sha256").update(encodeMessage("Schema", { fields })).update(reading).digest("hex");
  return { fields, id: hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5") };
}
