import type { FieldType } from "../../proto/messages.js";
import { CODER_URNS } from "../../proto/urns.js";
import type { Coder } from "./coder.js";
import { CUSTOM_CODER_URN } from "./custom-coder.js";
import { cborCoder, cborKeyCoder } from "./default-coder.js";
import { schemaOfCoder } from "./rows/row-coder.js";
import {
  bigintCoder,
  iterableCoder,
  kvCoder,
  lengthPrefixCoder,
  nullableCoder,
  withoutLengthPrefix,
} from "./standard.js";

const STANDARD_URNS: readonly string[] = Object.values(CODER_URNS);

/** The coders that an environment of ours tells runners they may use unasked. */
export const CODER_CAPABILITIES: readonly string[] = STANDARD_URNS.filter(
  // A grouped value reaches a step as an array, so it must come whole.
  (urn) => urn !== CODER_URNS.stateBackedIterable && urn !== CODER_URNS.schema,
);

/** Whether other SDKs can read what `coder` writes. */
export function isStandardCoder(coder: Coder<unknown>): boolean {
  return STANDARD_URNS.includes(coder.urn) && coder.components.every(isStandardCoder);
}

/** Whether two coders write the same bytes and read them as the same values. */
export function sameCoder(a: Coder<unknown>, b: Coder<unknown>): boolean {
  if (a === b) return true;
  if (a.urn !== b.urn || a.components.length !== b.components.length || !samePayload(a.payload, b.payload))
    return false;
  return a.components.every((component, index) => sameCoder(component, b.components[index] as Coder<unknown>));
}

/** Whether two payloads are equal. An absent one is empty. */
export function samePayload(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return Buffer.compare(a ?? new Uint8Array(), b ?? new Uint8Array()) === 0;
}

/** The form of `coder` to use for keys, in which equal values get equal bytes and keep them. */
export function keyCoderFor<T>(coder: Coder<T>): Coder<T> {
  if (coder.urn === cborCoder.urn) return cborKeyCoder as Coder<T>;
  // Java's runners decode a row and encode it again with its maps in another order, unless a length prefix hides it.
  const schema = schemaOfCoder(coder);
  if (schema) return coder.urn === CODER_URNS.row && hasMap({ rowType: { schema } }) ? lengthPrefixCoder(coder) : coder;
  const parts = coder.components.map(keyCoderFor);
  const [first, second] = parts;
  if (!first || parts.every((part, index) => part === coder.components[index])) return coder;
  if (coder.urn === CODER_URNS.lengthPrefix) return lengthPrefixCoder(first) as Coder<T>;
  if (coder.urn === CODER_URNS.iterable) return iterableCoder(first) as Coder<T>;
  if (coder.urn === CODER_URNS.nullable) return nullableCoder(first) as Coder<T>;
  if (coder.urn === CODER_URNS.kv && second) return kvCoder(first, second) as Coder<T>;
  return coder;
}

function hasMap(type: FieldType | undefined): boolean {
  if (!type || type.mapType) return type !== undefined;
  const inner = (type.arrayType ?? type.iterableType)?.elementType ?? type.logicalType?.representation;
  return type.rowType?.schema?.fields?.some((field) => hasMap(field.type)) ?? hasMap(inner);
}

const SHORT_NAMES: Readonly<Record<string, string>> = {
  [cborCoder.urn]: "default",
  [cborKeyCoder.urn]: "default key",
  [CODER_URNS.stringUtf8]: "string",
  [CODER_URNS.varint]: "int",
};

/** Names a coder for a person, as in `kv(string, row(id, price))`. */
export function describeCoder(prefixed: Coder<unknown>): string {
  const coder = withoutLengthPrefix(prefixed);
  if (sameCoder(coder, bigintCoder)) return "bigint";
  if (coder.urn === CUSTOM_CODER_URN) return `custom(${new TextDecoder().decode(coder.payload)})`;
  const name = SHORT_NAMES[coder.urn] ?? /^beam:coder:(\w+):v1$/.exec(coder.urn)?.[1] ?? coder.urn;
  const parts = schemaOfCoder(coder)?.fields?.map((field) => field.name) ?? coder.components.map(describeCoder);
  return parts.length > 0 ? `${name}(${parts.join(", ")})` : name;
}
