import type { Field, FieldType, SchemaTransformConfig } from "../../proto/messages.js";
import { LOGICAL_TYPE_URNS } from "../../proto/urns.js";
import { labelOf } from "../../sdk/expansion/external.js";
import type { ExpansionService } from "../../sdk/expansion/external-options.js";

const ATOMIC_TYPES: Readonly<Record<string, string>> = {
  INT64: "number | bigint",
  STRING: "string",
  BOOLEAN: "boolean",
  BYTES: "Uint8Array",
};

const LOGICAL_TYPES: ReadonlyMap<string | undefined, string> = new Map([
  [LOGICAL_TYPE_URNS.decimal, "string"],
  [LOGICAL_TYPE_URNS.millisInstant, "Date"],
]);

/** Words that cannot name a function, and the names that the generated module uses itself. */
const TAKEN_NAMES =
  "arguments await break case catch class const continue debugger default delete do else enum eval export extends " +
  "false finally for function if implements import in instanceof interface let new null package private protected " +
  "public return static super switch this throw true try typeof undefined var void while with yield external";

/** A service's text as a TSDoc comment. Nothing in it can end the comment, or be taken for a tag. */
function comment(paragraphs: readonly (string | undefined)[], indent: string): string {
  const text = paragraphs.filter(Boolean).join("\n\n").trim();
  if (text === "") return "";
  const lines = text
    .replaceAll("*/", "*\\/")
    .replaceAll("@", "\\@")
    .split(/\r\n|[\n\r\u2028\u2029]/);
  if (lines.length === 1) return `${indent}/** ${lines[0]} */\n`;
  return `${indent}/**\n${lines.map((line) => `${`${indent} * ${line}`.trimEnd()}\n`).join("")}${indent} */\n`;
}

function objectType(fields: readonly Field[], indent: string): string {
  if (fields.length === 0) return "Record<string, never>";
  const inner = `${indent}  `;
  const members = fields.map(({ name = "", description, type = {} }) => {
    const key = /^[A-Za-z_]\w*$/.test(name) ? name : JSON.stringify(name);
    return `${comment([description], inner)}${inner}readonly ${key}${type.nullable ? "?" : ""}: ${valueType(type, inner)};\n`;
  });
  return `{\n${members.join("")}${indent}}`;
}

/** What a configuration takes for a field of this type. */
function valueType(type: FieldType, indent: string): string {
  const item = (inner: FieldType = {}): string => `${valueType(inner, indent)}${inner.nullable ? " | null" : ""}`;
  const list = type.arrayType ?? type.iterableType;
  if (list) return `ReadonlyArray<${item(list.elementType)}>`;
  if (type.rowType) return objectType(type.rowType.schema?.fields ?? [], indent);
  if (type.mapType) {
    const { keyType, valueType: values } = type.mapType;
    if (keyType?.atomicType === "STRING") return `Readonly<Record<string, ${item(values)}>>`;
    return `ReadonlyMap<${item(keyType)}, ${item(values)}>`;
  }
  if (type.logicalType) {
    return LOGICAL_TYPES.get(type.logicalType.urn) ?? valueType(type.logicalType.representation ?? {}, indent);
  }
  return type.atomicType ? (ATOMIC_TYPES[type.atomicType] ?? "number") : "unknown";
}

/** A function name for `id` that is not in `taken`, which it is then added to. */
function claimName(id: string, taken: Set<string>): string {
  const base = labelOf(id.trim() || "unnamed")
    .replace(/^[A-Z]/, (first) => first.toLowerCase())
    .replace(/^\d/, "transform$&");
  const version = /:(v\d+)$/.exec(id)?.[1]?.toUpperCase() ?? "Transform";
  let name = taken.has(base) ? base + version : base;
  for (let copy = 2; taken.has(name); copy++) name = `${base}${version}_${copy}`;
  taken.add(name);
  return name;
}

function wrapper(id: string, transform: SchemaTransformConfig, name: string): string {
  const { description, configSchema, inputPcollectionNames = [], outputPcollectionNames = [] } = transform;
  const fields = configSchema?.fields ?? [];
  const config = `${name.charAt(0).toUpperCase()}${name.slice(1)}Config`;
  const tags = (names: readonly string[]): string => names.join(", ") || "none declared";
  const facts = `${id}\nInputs: ${tags(inputPcollectionNames)}. Outputs: ${tags(outputPcollectionNames)}.`;
  return `/** The configuration of {@link ${name}}. */
export type ${config} = ${objectType(fields, "")};

${comment([description, facts], "")}export function ${name}<Options extends ExternalOptions = Record<never, never>>(
  config: ${config}${fields.every(({ type }) => type?.nullable) ? " = {}" : ""},
  options?: Options,
): ExternalTransform<Options, Record<string, unknown>> {
  return external(${JSON.stringify(id)}, config, { service: SERVICE, ...options }) as never;
}
`;
}

/** The source of a TypeScript module with a typed function for each of a service's schema transforms. */
export function wrapperModule(
  transforms: ReadonlyMap<string, SchemaTransformConfig>,
  service: ExpansionService,
): string {
  const taken = new Set(TAKEN_NAMES.split(" "));
  const sorted = [...transforms].sort(([a], [b]) => (a < b ? -1 : 1));
  return [
    `// Written by \`beamline discover\`. Run that again rather than edit this file.
import { type ExpansionService, type ExternalOptions, type ExternalTransform, external } from "beamline/expansion";

/** Where these transforms were discovered. The option \`service\` overrides it. */
const SERVICE: ExpansionService = ${JSON.stringify(service)};
`,
    ...sorted.map(([id, transform]) => wrapper(id, transform, claimName(id, taken))),
  ].join("\n");
}
