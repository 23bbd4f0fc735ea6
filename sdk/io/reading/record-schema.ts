import type { core, ZodType } from "zod";
import { wrongArgument } from "../../arguments.js";
import { excerpt, RecordError } from "./format.js";
import { type Wanted, wantedBy } from "./revive.js";

/** A field of an object schema, as a reader needs to know it. */
export interface FieldSpec extends Wanted {
  readonly name: string;
  readonly optional: boolean;
}

/** The fields of an object schema, also through a `.transform` or a `.pipe`; undefined for any other schema. */
export function fieldsOf(schema: ZodType): { fields: FieldSpec[]; takesOthers: boolean } | undefined {
  requireSchema(schema);
  let { def } = (schema as unknown as core.$ZodTypes)._zod;
  while (def.type === "pipe") def = (def.in as core.$ZodTypes)._zod.def;
  if (def.type !== "object") return undefined;
  const fields = Object.entries(def.shape).map(([name, field]) => ({
    name,
    ...wantedBy(field),
    optional: field._zod.optin === "optional",
  }));
  return { fields, takesOthers: def.catchall !== undefined };
}

function requireSchema(schema: ZodType): void {
  if (!schema?._zod?.def) throw wrongArgument(schema, "The option schema", "from zod 4");
}

/** `value` as `schema` parses it. `explain` may know better than zod what is wrong with a field. */
export function validate<T>(schema: ZodType<T>, value: unknown, explain?: (field: string) => string | undefined): T {
  const result = schema.safeParse(value, { error: explainDate });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, 3).map(({ path, message }) => {
    const field = path.map(String).join(".");
    return field === "" ? message : `field "${field}": ${explain?.(field) ?? message}`;
  });
  throw new RecordError(problems.join("; "));
}

function explainDate(issue: core.$ZodRawIssue): string | undefined {
  if (issue.code !== "invalid_type" || issue.expected !== "date" || typeof issue.input !== "string") return undefined;
  return `${excerpt(issue.input)} is not a date such as 2030-01-31 or 2030-01-31T09:30:00Z`;
}

/** Reads records that arrive as values: each field is first turned into the kind of value that `schema` asks for. */
export function typedParser<T>(schema: ZodType<T>): (record: unknown) => T {
  requireSchema(schema);
  const { revive } = wantedBy(schema);
  return (record) => validate(schema, revive(record));
}
