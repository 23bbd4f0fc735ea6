import { layoutOf } from "./message-layout.js";
import { readMessage } from "./message-reader.js";
import { writeMessage } from "./message-writer.js";
import type { Messages } from "./messages.js";

/** The name of any message of Beam's protocols. */
export type MessageName = keyof Messages;

/** Encodes a message. A value of the wrong type is a `TypeError` that names its field. */
export function encodeMessage<Name extends MessageName>(name: Name, message: Messages[Name]): Uint8Array {
  return writeMessage(layoutOf(name), message);
}

/**
 * Decodes a message; an absent payload is the empty message. Fields at their default are left out, except members of
 * a oneof. Byte fields are views of `bytes`, not copies. Malformed input is a `RangeError`.
 */
export function decodeMessage<Name extends MessageName>(name: Name, bytes: Uint8Array | undefined): Messages[Name] {
  return (bytes ? readMessage(layoutOf(name), bytes) : {}) as Messages[Name];
}
