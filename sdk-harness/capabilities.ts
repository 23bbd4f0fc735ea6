import { PROTOCOL_URNS, TRANSFORM_URNS } from "../proto/urns.js";
import { CODER_CAPABILITIES } from "../sdk/coders/coder-traits.js";

/** What an environment that runs this harness promises. A runner may use any of it unasked. */
export const HARNESS_CAPABILITIES: readonly string[] = [
  ...CODER_CAPABILITIES,
  PROTOCOL_URNS.progressReporting,
  PROTOCOL_URNS.workerStatus,
  PROTOCOL_URNS.siblingWorkers,
  PROTOCOL_URNS.controlRequestElementsEmbedding,
  TRANSFORM_URNS.sdfTruncateSizedRestrictions,
  TRANSFORM_URNS.toString,
];
