// Writes proto/messages.ts and proto/descriptors.ts from proto/declarations/. Run `npm run generate` after a change.
import { execFileSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";

const REPOSITORY = fileURLToPath(new URL("..", import.meta.url));
const DECLARATIONS = join(REPOSITORY, "proto", "declarations");
const HEADER = "// Generated from proto/declarations/ by `npm run generate`. Do not edit.\n";

const SCALAR_TYPES: Readonly<Record<string, string>> = {
  bool: "boolean",
  bytes: "Uint8Array",
  double: "number",
  float: "number",
  int32: "number",
  int64: "bigint",
  string: "string",
};

/** Every message, enum and service of our declarations, with the well-known types that they import. */
export function loadDeclarations(): protobuf.ReflectionObject[] {
  const files = readdirSync(DECLARATIONS).sort();
  const root = new protobuf.Root().loadSync(files.map((file) => join(DECLARATIONS, file)));
  root.resolveAll();
  const within = (parent: protobuf.ReflectionObject): protobuf.ReflectionObject[] =>
    parent instanceof protobuf.Namespace ? parent.nestedArray.flatMap((child) => [child, ...within(child)]) : [];
  return within(root);
}

/** A declaration's name in TypeScript: no package, and `Parent_Child` when nested. */
export function localName(declared: protobuf.ReflectionObject): string {
  return declared.parent instanceof protobuf.Type ? `${localName(declared.parent)}_${declared.name}` : declared.name;
}

function fieldType(field: protobuf.Field): string {
  const item = field.resolvedType ? localName(field.resolvedType) : SCALAR_TYPES[field.type];
  if (item === undefined) throw new Error(`${field.fullName} is a ${field.type}, which the codec does not carry.`);
  if (field.map) return `Record<string, ${item}>`;
  return field.repeated ? `${item}[]` : item;
}

function messageType(type: protobuf.Type): string {
  if (type.fieldsArray.length === 0) return `export type ${localName(type)} = Record<string, never>;`;
  const fields = type.fieldsArray.map((field) => `${field.name}?: ${fieldType(field)};`);
  return `export interface ${localName(type)} {\n${fields.join("\n")}\n}`;
}

function enumType(type: protobuf.Enum): string {
  const names = Object.keys(type.values).map((name) => `"${name}"`);
  return `export type ${localName(type)} = ${names.join(" | ")};`;
}

function messageDescriptor(type: protobuf.Type): string {
  const fields = type.fieldsArray
    .toSorted((a, b) => a.id - b.id)
    .map((field) => {
      const shape = field.map ? ["map"] : field.repeated ? ["list"] : field.partOf ? ["explicit"] : [];
      return [field.id, field.name, field.resolvedType ? localName(field.resolvedType) : field.type, ...shape];
    });
  return `${localName(type)}: ${JSON.stringify(fields)},`;
}

function serviceDescriptor(service: protobuf.Service): string {
  const methods = service.methodsArray.map((method) => {
    if (!method.resolvedRequestType || !method.resolvedResponseType) throw new Error(`${method.name} is unresolved.`);
    const descriptor = {
      path: `/${service.fullName.slice(1)}/${method.name}`,
      kind: method.requestStream ? "duplex" : method.responseStream ? "stream" : "unary",
      request: localName(method.resolvedRequestType),
      response: localName(method.resolvedResponseType),
    };
    return `${method.name.replace(/^./, (first) => first.toLowerCase())}: ${JSON.stringify(descriptor)},`;
  });
  return `${service.name}: {\n${methods.join("\n")}\n},`;
}

function formatted(path: string, source: string): string {
  const biome = createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome");
  const command = [biome, "format", `--stdin-file-path=${path}`];
  return execFileSync(process.execPath, command, { cwd: REPOSITORY, input: source, encoding: "utf8" });
}

/** The text of each generated file, by its path in the repository. */
export function generatedFiles(): Record<string, string> {
  const declared = loadDeclarations().toSorted((a, b) => (localName(a) < localName(b) ? -1 : 1));
  const enums = declared.filter((item) => item instanceof protobuf.Enum);
  const services = declared.filter((item) => item instanceof protobuf.Service);
  // Beam wraps most enums in a message that exists only to scope their names.
  const messages = declared
    .filter((item) => item instanceof protobuf.Type)
    .filter((type) => type.fieldsArray.length > 0 || type.nested?.Enum === undefined);

  const types = `${HEADER}
    ${[...enums.map(enumType), ...messages.map(messageType)].join("\n\n")}

    /** Every message, by the name that the codec knows it under. */
    export interface Messages {
      ${messages.map((type) => `${localName(type)}: ${localName(type)};`).join("\n")}
    }`;

  const descriptors = `${HEADER}
    /** \`explicit\` marks a field whose default value is sent too: a member of a oneof, or one declared optional. */
    export type FieldDescriptor = readonly [id: number, name: string, type: string, shape?: "list" | "map" | "explicit"];

    /** Each message's fields, in the order of their numbers. */
    export const MESSAGES: Readonly<Record<string, readonly FieldDescriptor[]>> = {
      ${messages.map(messageDescriptor).join("\n")}
    };

    /** Each enum's numbers, by name. */
    export const ENUMS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
      ${enums.map((type) => `${localName(type)}: ${JSON.stringify(type.values)},`).join("\n")}
    };

    /** Each service's methods. A \`stream\` answers one request with many; a \`duplex\` streams both ways. */
    export const SERVICES = {
      ${services.map(serviceDescriptor).join("\n")}
    } as const;`;

  const sources = { "proto/messages.ts": types, "proto/descriptors.ts": descriptors };
  return Object.fromEntries(Object.entries(sources).map(([path, source]) => [path, formatted(path, source)]));
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, source] of Object.entries(generatedFiles())) writeFileSync(join(REPOSITORY, path), source);
}
