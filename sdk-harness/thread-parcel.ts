import { decodeMessage, encodeMessage } from "../proto/codec.js";
import type { Messages } from "../proto/messages.js";
import { ByteReader } from "../sdk/coders/byte-reader.js";
import { ByteWriter } from "../sdk/coders/byte-writer.js";

type StateName = "StateRequest" | "StateResponse";

/** Messages on their way to another thread. As over gRPC, the state channel keeps no order with the others. */
export interface Parcel<Message> {
  readonly messages: Message[];
  /** State messages are many and small, and encoding them costs under half of what cloning them does. */
  readonly states: Uint8Array;
}

/** Makes a batch cheap to post. Its state messages are all of the type `name`. */
export function pack<Name extends StateName, Message extends { readonly state?: Messages[Name] }>(
  name: Name,
  batch: readonly Message[],
): Parcel<Message> {
  const states = new ByteWriter();
  const messages: Message[] = [];
  for (const message of batch) {
    if (message.state) states.writeBytes(encodeMessage(name, message.state));
    else messages.push(message);
  }
  return compacted({ messages, states: states.view() });
}

/** Passes each message of a parcel to `receive`. */
export function unpack<Name extends StateName, Message>(
  name: Name,
  { messages, states }: Parcel<Message>,
  receive: (message: Message | { readonly state: Messages[Name] }) => void,
): void {
  for (const reader = new ByteReader(states); !reader.atEnd; ) {
    const start = reader.skip(reader.readLength());
    receive({ state: decodeMessage(name, states.subarray(start, reader.position)) });
  }
  for (const message of messages) receive(message);
}

/** Posting copies the whole buffer behind a view, so each view of a much larger one is replaced, in place, by a copy. */
function compacted<T extends object>(message: T): T {
  const fields = message as Record<string, unknown>;
  for (const name in fields) {
    const value = fields[name];
    if (value instanceof Uint8Array) {
      if (value.buffer.byteLength > 2 * value.length) fields[name] = new Uint8Array(value);
    } else if (typeof value === "object" && value !== null) compacted(value);
  }
  return message;
}
