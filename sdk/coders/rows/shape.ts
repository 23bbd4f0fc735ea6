import type { FieldType } from "../../../proto/messages.js";

/** What a program declared for a field: its Beam type, and the JavaScript value that stands for it. */
export type Shape = Reading & {
  readonly type: FieldType;
  /** What stands for Beam's null. `"either"` takes both and reads as `null`. Unset where the field is required. */
  readonly absent?: "null" | "undefined" | "either";
  /** Gives the value of a field that another SDK's row lacks or leaves null. */
  readonly fallback?: () => unknown;
};

/** The JavaScript side of a {@link Shape}. */
export type Reading =
  | { readonly as: "string" | "number" | "boolean"; readonly choices?: readonly unknown[] }
  | { readonly as: "bigint" | "bytes" | "Date" }
  /** A bigint that counts 10^-digits seconds since 1970. */
  | { readonly as: "instant"; readonly digits: number }
  | { readonly as: "array"; readonly item: Shape }
  | { readonly as: "Map" | "record"; readonly key: Shape; readonly value: Shape }
  | RowReading;

/** An object with named fields. A strict one refuses other properties; otherwise they are left behind, as zod does. */
export interface RowReading {
  readonly as: "row";
  readonly fields: ReadonlyMap<string, Shape>;
  readonly strict: boolean;
}

/** Names a Beam type for a person, as in `ARRAY<INT32>`. */
export function describeType(type: FieldType | undefined): string {
  const list = type?.arrayType ?? type?.iterableType;
  if (list) return `${type?.arrayType ? "ARRAY" : "ITERABLE"}<${describeType(list.elementType)}>`;
  if (type?.mapType) return `MAP<${describeType(type.mapType.keyType)}, ${describeType(type.mapType.valueType)}>`;
  if (type?.rowType) return "ROW";
  return type?.logicalType?.urn ?? type?.atomicType ?? "a type with no name";
}
