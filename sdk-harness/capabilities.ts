import { CODER_URNS, PROTOCOL_URNS, TRANSFORM_URNS } from "../proto/urns.js";

/** What an environment that runs this harness promises. A runner may use any of it unasked. */
export const HARNESS_CAPABILITIES: readonly string[] = [
  CODER_URNS.bytes,
  CODER_URNS.stringUtf8,
  CODER_URNS.kv,
  CODER_URNS.bool,
  CODER_URNS.varint,
  CODER_URNS.double,
  CODER_URNS.iterable,
  CODER_URNS.timer,
  CODER_URNS.intervalWindow,
  CODER_URNS.lengthPrefix,
  CODER_URNS.globalWindow,
  CODER_URNS.windowedValue,
  CODER_URNS.paramWindowedValue,
  CODER_URNS.row,
  CODER_URNS.shardedKey,
  CODER_URNS.nullable,
  PROTOCOL_URNS.progressReporting,
  PROTOCOL_URNS.workerStatus,
  PROTOCOL_URNS.siblingWorkers,
  PROTOCOL_URNS.controlRequestElementsEmbedding,
  TRANSFORM_URNS.sdfTruncateSizedRestrictions,
  TRANSFORM_URNS.toString,
];
