import { BeamlineError, messageOf } from "../errors.js";
import type { ByteReader } from "./byte-reader.js";
import type { ByteWriter } from "./byte-writer.js";
import type { Coder } from "./coder.js";
import { wrongValue } from "./coding-error.js";
import { lengthPrefixCoder } from "./composite-coders.js";

/** The URN of every custom coder. The payload is its name. */
export const CUSTOM_CODER_URN = "beamline:coder:custom:v1";

/** How to turn values of your own type into bytes and back. */
export interface CustomCoding<T> {
  /** Identifies the encoding in the pipeline and in saved state, such as `"acme.Money.v1"`. One name, one encoding. */
  readonly name: string;
  /** Gives a value's bytes. If the values serve as keys, equal ones must get equal bytes. */
  encode(value: T): Uint8Array;
  /** Reads what `encode` returned. The bytes are yours to keep. */
  decode(bytes: Uint8Array): T;
}

/** Makes a coder from a user's two functions. */
export function customCoder<T>(coding: CustomCoding<T>): Coder<T> {
  const { name, encode, decode } = coding;
  if (typeof name !== "string" || name === "" || typeof encode !== "function" || typeof decode !== "function") {
    throw new BeamlineError(
      "invalid-pipeline",
      "coders.custom needs a name, an encode function and a decode function.",
    );
  }
  return lengthPrefixCoder(new CustomCoder(coding));
}

/** The inside of a custom coder, without its length prefix. */
export class CustomCoder<T> implements Coder<T> {
  readonly urn = CUSTOM_CODER_URN;
  readonly payload: Uint8Array;
  readonly components = [];

  constructor(readonly coding: CustomCoding<T>) {
    this.payload = new TextEncoder().encode(coding.name);
  }

  /** Whether `other` has the same code, as when one function made both. */
  hasCodeOf(other: CustomCoder<unknown>): boolean {
    const { encode, decode } = other.coding;
    return String(encode) === String(this.coding.encode) && String(decode) === String(this.coding.decode);
  }

  encode(value: T, writer: ByteWriter): void {
    writer.writeBytes(this.toBytes(value));
  }

  decode(reader: ByteReader): T {
    return this.fromBytes(reader.readBytes());
  }

  encodeUnnested(value: T, writer: ByteWriter): void {
    writer.writeRaw(this.toBytes(value));
  }

  decodeUnnested(reader: ByteReader): T {
    return this.fromBytes(reader.readRaw(reader.remaining));
  }

  private toBytes(value: T): Uint8Array {
    let bytes: unknown;
    try {
      bytes = this.coding.encode(value);
    } catch (cause) {
      throw this.failure("encode", cause);
    }
    if (bytes instanceof Uint8Array) return bytes;
    throw wrongValue(`The coder "${this.coding.name}"`, "a Uint8Array from its encode function", bytes);
  }

  private fromBytes(bytes: Uint8Array): T {
    try {
      return this.coding.decode(bytes);
    } catch (cause) {
      throw this.failure("decode", cause);
    }
  }

  private failure(action: string, cause: unknown): BeamlineError {
    return new BeamlineError(
      "coding",
      `The coder "${this.coding.name}" could not ${action} a value: ${messageOf(cause)}`,
      { cause },
    );
  }
}
