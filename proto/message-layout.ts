import { ENUMS, type FieldDescriptor, MESSAGES } from "./descriptors.js";

/** How protobuf frames a value. */
export const WIRE = { varint: 0, fixed64: 1, delimited: 2, fixed32: 5 } as const;

type Scalar = "bool" | "bytes" | "double" | "float" | "int32" | "int64" | "string";

/** A field's descriptor with its references followed, so that coding looks nothing up by name. */
export interface FieldLayout {
  readonly id: number;
  readonly name: string;
  readonly kind: Scalar | "enum" | "message";
  readonly shape: "plain" | "list" | "map" | "explicit";
  readonly wire: number;
  /** The layout of a message field's value, or of a map field's entries. Empty for other fields. */
  readonly message: MessageLayout;
  readonly enumNumbers: Readonly<Record<string, number>>;
  readonly enumNames: readonly string[];
}

/** A message's fields, for writing in order and for reading by number. */
export interface MessageLayout {
  readonly name: string;
  readonly fields: FieldLayout[];
  readonly byId: Map<number, FieldLayout>;
}

const emptyLayout = (name: string): MessageLayout => ({ name, fields: [], byId: new Map() });

function wireOf(kind: FieldLayout["kind"]): number {
  if (kind === "double") return WIRE.fixed64;
  if (kind === "float") return WIRE.fixed32;
  return kind === "string" || kind === "bytes" || kind === "message" ? WIRE.delimited : WIRE.varint;
}

function linkLayouts(): ReadonlyMap<string, MessageLayout> {
  const layouts = new Map(Object.keys(MESSAGES).map((name) => [name, emptyLayout(name)]));
  const none = emptyLayout("");

  function addField(layout: MessageLayout, [id, name, type, shape]: FieldDescriptor): void {
    let message = layouts.get(type);
    if (shape === "map") {
      message = emptyLayout(`${layout.name}.${name}`);
      addField(message, [1, "key", "string", "explicit"]);
      addField(message, [2, "value", type, "explicit"]);
    }
    const enumNumbers = ENUMS[type];
    const enumNames: string[] = [];
    for (const [label, number] of Object.entries(enumNumbers ?? {})) enumNames[number] = label;
    const kind = message ? "message" : enumNumbers ? "enum" : (type as Scalar);
    const field: FieldLayout = {
      id,
      name,
      kind,
      shape: shape ?? "plain",
      wire: wireOf(kind),
      message: message ?? none,
      enumNumbers: enumNumbers ?? {},
      enumNames,
    };
    layout.fields.push(field);
    layout.byId.set(id, field);
  }

  for (const [name, layout] of layouts) for (const field of MESSAGES[name] ?? []) addField(layout, field);
  return layouts;
}

const LAYOUTS = linkLayouts();

/** The layout of the message called `name`. */
export function layoutOf(name: string): MessageLayout {
  const layout = LAYOUTS.get(name);
  if (!layout) throw new TypeError(`No message is called ${name}.`);
  return layout;
}

/** Whether `value` is what a reader assumes when the field is absent. */
export function isDefault(field: FieldLayout, value: unknown): boolean {
  switch (field.kind) {
    case "message":
      return false;
    case "string":
      return value === "";
    case "bytes":
      return (value as Uint8Array).length === 0;
    case "enum":
      return value === field.enumNames[0];
    default:
      return value === false || value === 0n || Object.is(value, 0);
  }
}
