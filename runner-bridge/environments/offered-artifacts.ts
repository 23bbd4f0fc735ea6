import { createReadStream } from "node:fs";
import { decodeMessage } from "../../proto/codec.js";
import { RpcError } from "../../proto/grpc/rpc-error.js";
import type { ServiceHandlers } from "../../proto/grpc/server.js";
import type { ArtifactInformation, GetArtifactResponse } from "../../proto/messages.js";
import { ARTIFACT_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import { unreadable } from "./staged-files.js";

/** Well under the 4 MiB that a client, or a proxy in front of a job server, allows a message by default. */
const CHUNK_BYTES = 1 << 20;

const pathOf = ({ typeUrn, typePayload }: ArtifactInformation): string | undefined =>
  typeUrn === ARTIFACT_URNS.file ? decodeMessage("ArtifactFilePayload", typePayload).path : undefined;

/** The files that a peer has been told of. It asks by path, so nothing else on this machine may be handed out. */
export class OfferedArtifacts {
  readonly #paths = new Set<string | undefined>();

  constructor(artifacts: readonly ArtifactInformation[] = []) {
    this.offer(artifacts);
  }

  offer(artifacts: readonly ArtifactInformation[]): void {
    for (const artifact of artifacts) this.#paths.add(pathOf(artifact));
  }

  /** An artifact's bytes, in pieces that fit a message. */
  async *contentsOf(artifact: ArtifactInformation): AsyncGenerator<Uint8Array> {
    if (artifact.typeUrn === ARTIFACT_URNS.embedded) {
      yield decodeMessage("EmbeddedFilePayload", artifact.typePayload).data ?? new Uint8Array();
      return;
    }
    const path = pathOf(artifact);
    if (path === undefined) {
      throw new BeamlineError("unsupported", `An artifact of type ${artifact.typeUrn} cannot be staged from here.`);
    }
    if (!this.#paths.has(path)) {
      throw new BeamlineError("protocol", `A peer asked for ${path}, which is not one of the job's files.`);
    }
    try {
      yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
    } catch (cause) {
      throw unreadable(path, cause);
    }
  }

  /** Beam's artifact retrieval service, for these files. */
  handlers(): ServiceHandlers<"ArtifactRetrievalService"> {
    return {
      resolveArtifacts: ({ artifacts }) => ({ replacements: artifacts }),
      getArtifact: ({ artifact = {} }) => this.#responses(artifact),
    };
  }

  async *#responses(artifact: ArtifactInformation): AsyncGenerator<GetArtifactResponse> {
    try {
      for await (const data of this.contentsOf(artifact)) yield { data };
    } catch (error) {
      throw new RpcError("NOT_FOUND", messageOf(error));
    }
  }
}
