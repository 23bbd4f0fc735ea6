import type { ZodObject, ZodType } from "zod";
import { BeamlineError } from "./errors.js";

/** One of a pipeline's options, as the command line needs to know it. */
export interface OptionDescription {
  readonly key: string;
  /** The zod type under any optional or default, such as `"string"`, `"number"` or `"enum"`; of the items, for a list. */
  readonly type: string;
  readonly isList: boolean;
  readonly required: boolean;
  readonly defaultValue: unknown;
  readonly choices: readonly unknown[] | undefined;
  readonly description: string | undefined;
}

/** The parts of zod's public definitions that are read here. The SDK does not load zod itself. */
interface Definition {
  readonly type: string;
  readonly innerType?: ZodType;
  readonly in?: ZodType;
  readonly element?: ZodType;
  readonly entries?: Readonly<Record<string, unknown>>;
  readonly defaultValue?: unknown;
}

const definitionOf = (schema: ZodType): Definition => schema._zod.def;

/** `schema` and what it wraps, outermost first. */
function layersOf(schema: ZodType): ZodType[] {
  const { innerType, in: piped } = definitionOf(schema);
  const inner = innerType ?? piped;
  return inner ? [schema, ...layersOf(inner)] : [schema];
}

/** Lists the fields of a pipeline's `options`. */
export function describeOptions(schema: ZodObject | undefined): OptionDescription[] {
  if (schema !== undefined && typeof schema?.shape !== "object") {
    throw new BeamlineError("invalid-pipeline", "The pipeline's options must be a z.object({ ... }) of zod 4.");
  }
  return Object.entries<ZodType>(schema?.shape ?? {}).map(([key, field]) => {
    const layers = layersOf(field);
    const { element } = definitionOf(layers.at(-1) ?? field);
    const core = definitionOf(layersOf(element ?? field).at(-1) ?? field);
    return {
      key,
      type: core.type,
      isList: element !== undefined,
      required: field._zod.optin === undefined,
      defaultValue: layers.map((layer) => definitionOf(layer).defaultValue).find((value) => value !== undefined),
      choices: core.entries && Object.values(core.entries),
      description: layers.find((layer) => layer.description)?.description,
    };
  });
}

/** Checks `given` against the pipeline's options. `spell` says how the caller writes an option's name. */
export async function parseOptions(
  schema: ZodObject | undefined,
  given: Readonly<Record<string, unknown>>,
  spell: (key: string) => string = (key) => `"${key}"`,
): Promise<Record<string, unknown>> {
  const known = describeOptions(schema).map(({ key }) => key);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined && !schema?._zod.def.catchall) {
    const choices = known.length > 0 ? `It has ${known.map(spell).join(", ")}.` : "It declares none.";
    throw new BeamlineError("usage", `The pipeline has no option ${spell(unknown)}. ${choices}`);
  }
  if (!schema) return {};
  const result = await schema.safeParseAsync(given);
  if (result.success) return result.data;
  const problems = result.error.issues.map(({ path: [key, ...inside], message }) => {
    if (typeof key !== "string") return `The pipeline's options are wrong: ${message}.`;
    if (given[key] === undefined) return `The pipeline needs the option ${spell(key)}.`;
    return `The option ${spell(key)} is wrong${inside.length > 0 ? ` at ${inside.join(".")}` : ""}: ${message}.`;
  });
  throw new BeamlineError("usage", problems.join(" "));
}
