import { decodeMessage } from "../../proto/codec.js";
import type { Environment } from "../../proto/messages.js";
import { ENVIRONMENT_URNS } from "../../proto/urns.js";

/** The plain environments that an environment offers: itself, or all that an "any of" holds. */
export function alternativesOf(environment: Environment): Environment[] {
  if (environment.urn !== ENVIRONMENT_URNS.anyOf) return [environment];
  const { environments = [] } = decodeMessage("AnyOfEnvironmentPayload", environment.payload);
  return environments.flatMap(alternativesOf);
}
