import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { ArtifactInformation, Environment, Pipeline } from "../../proto/messages.js";
import { ARTIFACT_URNS, ENVIRONMENT_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { StagedFile } from "../../sdk/graph/recording.js";

/** Describes a file to a runner. Staging changes an artifact's type and keeps its role, so the role has the name. */
export async function fileArtifact({ name, path }: StagedFile): Promise<ArtifactInformation> {
  return {
    typeUrn: ARTIFACT_URNS.file,
    typePayload: encodeMessage("ArtifactFilePayload", { path, sha256: await sha256Of(path) }),
    roleUrn: ARTIFACT_URNS.stagingTo,
    rolePayload: encodeMessage("ArtifactStagingToRolePayload", { stagedName: name }),
  };
}

/** The name that an artifact asks for on the worker, if it asks for one. */
export function stagedNameOf({ roleUrn, rolePayload }: ArtifactInformation): string | undefined {
  if (roleUrn !== ARTIFACT_URNS.stagingTo) return undefined;
  return decodeMessage("ArtifactStagingToRolePayload", rolePayload).stagedName;
}

/** Everything that a pipeline's environments depend on, those inside a choice of environments included. */
export function artifactsOf(pipeline: Pipeline): ArtifactInformation[] {
  function within({ urn, payload, dependencies = [] }: Environment): ArtifactInformation[] {
    if (urn !== ENVIRONMENT_URNS.anyOf) return dependencies;
    const { environments = [] } = decodeMessage("AnyOfEnvironmentPayload", payload);
    return [...dependencies, ...environments.flatMap(within)];
  }
  return Object.values(pipeline.components?.environments ?? {}).flatMap(within);
}

/** A file's SHA-256, in hexadecimal. */
export async function sha256Of(path: string): Promise<string> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
  } catch (cause) {
    throw unreadable(path, cause);
  }
  return hash.digest("hex");
}

/** The error for a file that should be staged but cannot be read. */
export function unreadable(path: string, cause: unknown): BeamlineError {
  return new BeamlineError("unavailable", `The job needs ${path}, which cannot be read: ${messageOf(cause)}.`, {
    cause,
  });
}
