import { createHash, randomUUID } from "node:crypto";
import { createWriteStream } from "node:fs";
import { rename } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import { connect, type ServiceClient } from "../../proto/grpc/client.js";
import type { ArtifactInformation } from "../../proto/messages.js";
import { ARTIFACT_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import { temporaryDirectory } from "../temporary-directory.js";

/** Kinds that a runner can get hold of without the service. */
const SELF_CONTAINED: readonly (string | undefined)[] = [ARTIFACT_URNS.url, ARTIFACT_URNS.embedded];
/** Resolving may make a service download packages. */
const RESOLVE_TIMEOUT_MS = 600_000;

/** Local copies of other SDKs' artifacts, each fetched once, so that submission does not need their services. */
export class ArtifactStore {
  readonly #copies = new Map<string, Promise<Uint8Array>>();
  #directory: ReturnType<typeof temporaryDirectory> | undefined;

  /** `dependencies` as local files in the same roles. `address` is the service that named them. */
  async retrieve(
    address: string,
    dependencies: readonly ArtifactInformation[],
    signal?: AbortSignal,
  ): Promise<ArtifactInformation[]> {
    if (dependencies.every(({ typeUrn }) => SELF_CONTAINED.includes(typeUrn))) return [...dependencies];
    const client = connect("ArtifactRetrievalService", address);
    try {
      const limits = { signal, timeoutMs: RESOLVE_TIMEOUT_MS };
      const { replacements = [] } = await client.resolveArtifacts({ artifacts: [...dependencies] }, limits);
      const local: ArtifactInformation[] = [];
      for (const artifact of replacements) {
        if (SELF_CONTAINED.includes(artifact.typeUrn)) local.push(artifact);
        else
          local.push({
            ...artifact,
            typeUrn: ARTIFACT_URNS.file,
            typePayload: await this.#copy(client, address, artifact, signal),
          });
      }
      return local;
    } catch (cause) {
      signal?.throwIfAborted();
      const message = `The expansion service at ${address} did not hand over its files: ${messageOf(cause)}`;
      throw new BeamlineError("unavailable", message, { cause });
    } finally {
      client.close();
    }
  }

  /** Removes the copies. */
  clear(): void {
    this.#copies.clear();
    this.#directory?.dispose();
    this.#directory = undefined;
  }

  #copy(
    client: ServiceClient<"ArtifactRetrievalService">,
    address: string,
    artifact: ArtifactInformation,
    signal: AbortSignal | undefined,
  ): Promise<Uint8Array> {
    const file =
      artifact.typeUrn === ARTIFACT_URNS.file ? decodeMessage("ArtifactFilePayload", artifact.typePayload) : {};
    const key =
      file.sha256 ?? `${address} ${artifact.typeUrn} ${Buffer.from(artifact.typePayload ?? []).toString("hex")}`;
    const download = async (): Promise<Uint8Array> => {
      this.#directory ??= temporaryDirectory();
      const directory = this.#directory.path;
      const partial = join(directory, `${randomUUID()}.part`);
      const hash = createHash("sha256");
      async function* chunks(): AsyncGenerator<Uint8Array> {
        for await (const { data = new Uint8Array() } of client.getArtifact({ artifact }, { signal })) {
          hash.update(data);
          yield data;
        }
      }
      await pipeline(chunks(), createWriteStream(partial));
      const sha256 = hash.digest("hex");
      if (file.sha256 && file.sha256.toLowerCase() !== sha256) {
        throw new BeamlineError("protocol", `${file.path} does not have the checksum that the service gave for it.`);
      }
      // Named by content, so that nothing a service says decides where we write.
      const path = join(directory, sha256);
      await rename(partial, path);
      return encodeMessage("ArtifactFilePayload", { path, sha256 });
    };
    const copy = this.#copies.get(key) ?? download();
    this.#copies.set(key, copy);
    copy.catch(() => this.#copies.delete(key));
    return copy;
  }
}
