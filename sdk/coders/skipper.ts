import { CODER_URNS } from "../../proto/urns.js";
import type { ByteReader } from "./byte-reader.js";
import { type CoderProtos, coderFromProto, coderProto } from "./coder-proto.js";
import { skipItems } from "./iterable-coders.js";
import { readPane } from "./window-coders.js";

/** Moves a reader past one nested value. */
type Skipper = (reader: ByteReader) => void;

/** Finds where values of a coder end without building them, as a runner must. It need not know what is inside a length prefix. */
export function skipperFor(coderId: string, protos: CoderProtos, depth = 0): Skipper {
  const { spec, componentCoderIds = [] } = coderProto(coderId, protos, depth);
  const part = (index: number): Skipper => skipperFor(componentCoderIds[index] ?? "", protos, depth + 1);
  switch (spec?.urn) {
    case CODER_URNS.lengthPrefix:
    case CODER_URNS.bytes:
    case CODER_URNS.stringUtf8:
      return skipPrefixed;
    case CODER_URNS.varint:
      return skipVarint;
    case CODER_URNS.kv:
      return inTurn(part(0), part(1));
    case CODER_URNS.shardedKey:
      return inTurn(skipPrefixed, part(0));
    case CODER_URNS.iterable:
      return eachItem(part(0));
    case CODER_URNS.nullable:
      return ifPresent(part(0));
    case CODER_URNS.paramWindowedValue:
      return part(0);
    case CODER_URNS.windowedValue:
      return inTurn(inTurn(skipTimestamp, eachItem(part(1))), inTurn(readPane, part(0)));
    default: {
      // The rest are small or, like rows, have no length to go by.
      const coder = coderFromProto(coderId, protos);
      return (reader) => void coder.decode(reader);
    }
  }
}

function skipPrefixed(reader: ByteReader): void {
  reader.skip(reader.readLength());
}

function skipVarint(reader: ByteReader): void {
  while (reader.readByte() > 0x7f);
}

function skipTimestamp(reader: ByteReader): void {
  reader.skip(8);
}

function inTurn(first: Skipper, second: Skipper): Skipper {
  return (reader) => {
    first(reader);
    second(reader);
  };
}

function eachItem(item: Skipper): Skipper {
  return (reader) => skipItems(reader, item);
}

function ifPresent(value: Skipper): Skipper {
  return (reader) => {
    if (reader.readBoolean()) value(reader);
  };
}
