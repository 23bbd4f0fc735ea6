import { decodeCbor } from "./cbor/decode.js";
import { encodeCbor } from "./cbor/encode.js";
import type { Coder } from "./coder.js";
import { lengthPrefixCoder } from "./composite-coders.js";

/** CBOR that keeps the order of properties and entries. */
export const cborCoder: Coder<unknown> = {
  urn: "beamline:coder:cbor:v1",
  components: [],
  encode: (value, writer) => encodeCbor(value, writer, false),
  decode: decodeCbor,
};

/** CBOR with one encoding for equal values: properties and entries are sorted, -0 is 0, and a Buffer is a Uint8Array. */
export const cborKeyCoder: Coder<unknown> = {
  urn: "beamline:coder:cbor_key:v1",
  components: [],
  encode: (value, writer) => encodeCbor(value, writer, true),
  decode: decodeCbor,
};

/** The coder of values that were given none. It has its length prefix already, so that no runner needs to add one. */
export const defaultCoder: Coder<unknown> = lengthPrefixCoder(cborCoder);

/** The {@link defaultCoder} of keys, which runners compare by their bytes. */
export const defaultKeyCoder: Coder<unknown> = lengthPrefixCoder(cborKeyCoder);
