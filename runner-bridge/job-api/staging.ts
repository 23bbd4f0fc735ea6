import { createReadStream } from "node:fs";
import type { Writable } from "node:stream";
import { pipeline as pipe } from "node:stream/promises";
import { decodeMessage } from "../../proto/codec.js";
import { type ConnectOptions, connect } from "../../proto/grpc/client.js";
import type { ArtifactInformation, ArtifactResponseWrapper } from "../../proto/messages.js";
import { ARTIFACT_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import { unreadable } from "../environments/staged-files.js";

/** Well under the 4 MiB that a proxy in front of a job server may allow a message. */
const CHUNK_BYTES = 1024 * 1024;
/** A staging service that neither asks nor reads for this long has stopped working. */
const IDLE_LIMIT_MS = 120_000;

/** One staging session. */
export interface Staging {
  readonly address: string;
  readonly credentials: ConnectOptions;
  readonly token: string;
  /** All that the server may ask for. */
  readonly artifacts: readonly ArtifactInformation[];
  readonly signal?: AbortSignal;
}

/** Serves a job's files to its job server, which asks for them, and closes the stream when it has them all. */
export async function stageArtifacts({ address, credentials, token, artifacts, signal }: Staging): Promise<void> {
  const client = connect("ArtifactStagingService", address, credentials);
  const stream = client.reverseArtifactRetrievalService({ signal });
  const stalled = new BeamlineError("unavailable", `The staging service at ${address} stopped answering.`);
  const idle = setTimeout(() => stream.destroy(stalled), IDLE_LIMIT_MS);
  const offered = offeredPaths(artifacts);

  // Answers carry no ids, so they go strictly in the order of the requests.
  async function* answers(): AsyncGenerator<ArtifactResponseWrapper> {
    yield { stagingToken: token };
    for await (const { resolveArtifact, getArtifact } of stream) {
      idle.refresh();
      if (resolveArtifact) {
        yield { resolveArtifactResponse: { replacements: resolveArtifact.artifacts } };
        continue;
      }
      for await (const data of contentsOf(getArtifact?.artifact ?? {}, offered)) {
        idle.refresh();
        yield { getArtifactResponse: { data } };
      }
      // Prism ignores the bytes of a last message.
      yield { getArtifactResponse: {}, isLast: true };
    }
  }

  try {
    await pipe(answers(), stream as Writable, { end: false });
  } finally {
    clearTimeout(idle);
    stream.end();
    client.close();
  }
}

/** The files of this machine that some artifacts name, and so the only ones that a peer may ask for. */
export function offeredPaths(artifacts: readonly ArtifactInformation[]): ReadonlySet<string> {
  return new Set(artifacts.filter(({ typeUrn }) => typeUrn === ARTIFACT_URNS.file).map(pathOf));
}

function pathOf({ typePayload }: ArtifactInformation): string {
  return decodeMessage("ArtifactFilePayload", typePayload).path ?? "";
}

/** An artifact's bytes, in pieces that fit a message. */
export async function* contentsOf(
  artifact: ArtifactInformation,
  offered: ReadonlySet<string>,
): AsyncGenerator<Uint8Array> {
  if (artifact.typeUrn === ARTIFACT_URNS.embedded) {
    yield decodeMessage("EmbeddedFilePayload", artifact.typePayload).data ?? new Uint8Array();
    return;
  }
  if (artifact.typeUrn !== ARTIFACT_URNS.file) {
    throw new BeamlineError("unsupported", `An artifact of type ${artifact.typeUrn} cannot be staged from here.`);
  }
  const path = pathOf(artifact);
  if (!offered.has(path)) {
    throw new BeamlineError("protocol", `The job server asked for ${path}, which is not one of the job's files.`);
  }
  try {
    yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
  } catch (cause) {
    throw unreadable(path, cause);
  }
}
