import { decodeMessage } from "../../proto/codec.js";
import type { PTransform } from "../../proto/messages.js";
import { type HeaderCoder, headerCoderFor } from "../../sdk/coders/header-coder.js";
import type { OperatorSite } from "./operator.js";

/** The data channel that a stage's source or sink uses. */
export function portUrl(transform: PTransform): string {
  return decodeMessage("RemoteGrpcPort", transform.spec?.payload).apiServiceDescriptor?.url ?? "";
}

/** The coder on a source's or a sink's stream. A port that names none uses its collection's. */
export function portCoder({ transform, coders }: OperatorSite, collectionId: string): HeaderCoder {
  const { coderId } = decodeMessage("RemoteGrpcPort", transform.spec?.payload);
  return headerCoderFor(coderId ? coders.forCollection(coderId, collectionId) : coders.windowed(collectionId));
}
