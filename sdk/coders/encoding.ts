import { ByteReader } from "./byte-reader.js";
import { ByteWriter } from "./byte-writer.js";
import type { Coder } from "./coder.js";
import { corruptBytes } from "./coding-error.js";

/** One value in the nested form, which data streams, state and residuals use. */
export function encodeToBytes<T>(coder: Coder<T>, value: T): Uint8Array {
  const writer = new ByteWriter(64);
  coder.encode(value, writer);
  return writer.toBytes();
}

/** Values one after another in the nested form, with no count. */
export function encodeAll<T>(coder: Coder<T>, values: Iterable<T>): Uint8Array {
  const writer = new ByteWriter();
  for (const value of values) coder.encode(value, writer);
  return writer.toBytes();
}

/** Reads the one nested value that `bytes` hold. */
export function decodeFromBytes<T>(coder: Coder<T>, bytes: Uint8Array): T {
  const reader = new ByteReader(bytes);
  const value = coder.decode(reader);
  reader.expectEnd();
  return value;
}

/** Reads nested values until `bytes` end. */
export function decodeAll<T>(coder: Coder<T>, bytes: Uint8Array): T[] {
  const reader = new ByteReader(bytes);
  const values: T[] = [];
  while (!reader.atEnd) {
    const start = reader.position;
    values.push(coder.decode(reader));
    if (reader.position === start) throw corruptBytes(`${coder.urn} takes no bytes, yet ${reader.remaining} are left`);
  }
  return values;
}

/** Writes the unnested form, whether or not it differs from the nested one. */
export function writeUnnested<T>(coder: Coder<T>, value: T, writer: ByteWriter): void {
  if (coder.encodeUnnested) coder.encodeUnnested(value, writer);
  else coder.encode(value, writer);
}

/** Reads what {@link writeUnnested} wrote. */
export function readUnnested<T>(coder: Coder<T>, reader: ByteReader): T {
  return coder.decodeUnnested ? coder.decodeUnnested(reader) : coder.decode(reader);
}
