import type { ZodObject } from "zod";
import { decodeMessage } from "../../proto/codec.js";
import type { FunctionSpec, Schema } from "../../proto/messages.js";
import { EXPANSION_URNS } from "../../proto/urns.js";
import { decodeFromBytes } from "../coders/encoding.js";
import { matchRow } from "../coders/rows/match-row.js";
import { rowCoderFromSchema, schemaFromZod } from "../coders/rows/row-coder.js";
import { BeamlineError, messageOf } from "../errors.js";
import type { ServedTransform } from "./define-transforms.js";

/** The identifier of the transform that `spec` asks for, as a schema transform or as a plain URN. */
export function requestedId({ urn = "", payload }: FunctionSpec): string {
  if (urn !== EXPANSION_URNS.schemaTransform) return urn;
  return decodeMessage("SchemaTransformPayload", payload).identifier ?? "";
}

/** The schema that callers are told to configure `served` with. */
export function configSchemaOf({ config }: ServedTransform): Schema {
  return config && config !== "bytes" ? schemaFromZod(config as ZodObject, "input") : { id: NO_FIELDS_ID };
}

/** Python and Java want an id even for a schema with no fields. */
const NO_FIELDS_ID = "00000000-0000-4000-8000-000000000000";

/** The configuration in `spec`, as `expand` takes it. What is wrong with it is an error that names the field. */
export function configOf(served: ServedTransform, spec: FunctionSpec): unknown {
  const { config } = served;
  try {
    if (config === "bytes") {
      if (spec.urn === EXPANSION_URNS.schemaTransform) throw new Error("It takes bytes, so call it as a plain URN.");
      return spec.payload ?? new Uint8Array();
    }
    const { schema = {}, payload } = rowIn(spec);
    const row = payload ? decodeFromBytes(rowCoderFromSchema(schema), payload) : {};
    refuseUnknownFields(row, configSchemaOf(served), "");
    if (!config) return {};
    const parsed = (config as ZodObject).safeParse(matchRow(schema, config as ZodObject, "input")(row));
    if (parsed.success) return parsed.data;
    const problems = parsed.error.issues.map(
      ({ path, message }) => `${path.length ? `The field "${path.join(".")}": ` : ""}${message}.`,
    );
    throw new Error(problems.join(" "));
  } catch (cause) {
    throw new BeamlineError("usage", `The configuration of ${requestedId(spec)} is wrong. ${messageOf(cause)}`, {
      cause,
    });
  }
}

function rowIn({ urn, payload }: FunctionSpec): { schema?: Schema; payload?: Uint8Array } {
  if (urn !== EXPANSION_URNS.schemaTransform) return decodeMessage("ExternalConfigurationPayload", payload);
  const { configurationSchema, configurationRow } = decodeMessage("SchemaTransformPayload", payload);
  return { schema: configurationSchema, payload: configurationRow };
}

/** Rows of data may have more fields than we read, but in a configuration such a field is a mistake. */
function refuseUnknownFields(row: object, { fields = [] }: Schema, prefix: string): void {
  for (const [name, value] of Object.entries(row).filter(([, each]) => each !== null)) {
    const field = fields.find((candidate) => candidate.name === name);
    const known = fields.length ? `The fields are ${fields.map((each) => each.name).join(", ")}.` : "There are none.";
    if (!field) throw new Error(`The field "${prefix}${name}" is unknown. ${known}`);
    const nested = field.type?.rowType?.schema;
    if (nested && value.constructor === Object) refuseUnknownFields(value, nested, `${prefix}${name}.`);
  }
}
