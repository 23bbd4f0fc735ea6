import type { Writable } from "node:stream";
import { pipeline as pipe } from "node:stream/promises";
import { type ConnectOptions, connect } from "../../proto/grpc/client.js";
import type { ArtifactInformation, ArtifactResponseWrapper } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import { OfferedArtifacts } from "../environments/offered-artifacts.js";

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
  const offered = new OfferedArtifacts(artifacts);

  // Answers carry no ids, so they go strictly in the order of the requests.
  async function* answers(): AsyncGenerator<ArtifactResponseWrapper> {
    yield { stagingToken: token };
    for await (const { resolveArtifact, getArtifact } of stream) {
      idle.refresh();
      if (resolveArtifact) {
        yield { resolveArtifactResponse: { replacements: resolveArtifact.artifacts } };
        continue;
      }
      for await (const data of offered.contentsOf(getArtifact?.artifact ?? {})) {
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
