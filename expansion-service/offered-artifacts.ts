import { createReadStream } from "node:fs";
import { decodeMessage } from "../proto/codec.js";
import { RpcError } from "../proto/grpc/rpc-error.js";
import type { ServiceHandlers } from "../proto/grpc/server.js";
import type { ArtifactInformation } from "../proto/messages.js";
import { ARTIFACT_URNS } from "../proto/urns.js";

/** Well under the 4 MB that a client accepts by default. */
const CHUNK_BYTES = 1 << 20;

const pathOf = ({ typeUrn, typePayload }: ArtifactInformation): string | undefined =>
  typeUrn === ARTIFACT_URNS.file ? decodeMessage("ArtifactFilePayload", typePayload).path : undefined;

/** The files that expansions have named. A request gives a path, so nothing else on this machine may be handed out. */
export class OfferedArtifacts {
  readonly #paths = new Set<string | undefined>();

  offer(artifacts: readonly ArtifactInformation[]): void {
    for (const artifact of artifacts) this.#paths.add(pathOf(artifact));
  }

  handlers(): ServiceHandlers<"ArtifactRetrievalService"> {
    const paths = this.#paths;
    return {
      resolveArtifacts: ({ artifacts }) => ({ replacements: artifacts }),
      async *getArtifact({ artifact = {} }) {
        if (artifact.typeUrn === ARTIFACT_URNS.embedded) {
          yield decodeMessage("EmbeddedFilePayload", artifact.typePayload);
          return;
        }
        const path = pathOf(artifact);
        if (path === undefined || !paths.has(path)) {
          throw new RpcError("NOT_FOUND", "No expansion of this service has named that artifact.");
        }
        for await (const data of createReadStream(path, { highWaterMark: CHUNK_BYTES })) yield { data };
      },
    };
  }
}
