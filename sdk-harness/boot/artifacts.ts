import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { decodeMessage } from "../../proto/codec.js";
import { connect, type ServiceClient } from "../../proto/grpc/client.js";
import type { ArtifactInformation } from "../../proto/messages.js";
import { ARTIFACT_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import { BUNDLE_NAME } from "../../sdk/graph/recording.js";
import type { Provision } from "./provision.js";

/** Room for a large model; it only stops a stream that never ends from filling the disk. */
const MAX_ARTIFACT_BYTES = 64 * 2 ** 30;
/** The longest silence in the middle of an artifact. */
const SILENCE_LIMIT_MS = 120_000;
const PARALLEL_DOWNLOADS = 8;

const SHARE_THE_FOLDER =
  "The runner's workers must be able to read the job server's --artifacts-dir: put it on a shared file system, or " +
  "install the bundle on the workers and submit with --preinstalled.";

type Retrieval = ServiceClient<"ArtifactRetrievalService">;

/** Downloads a job's files into `directory`, checks them, and returns their staged names. A bad file is not kept. */
export async function fetchArtifacts(
  { workerId, endpoints, dependencies, settings }: Provision,
  directory: string,
): Promise<string[]> {
  // Files with any other role are for other SDKs.
  const staged = dependencies.filter(({ roleUrn }) => roleUrn === ARTIFACT_URNS.stagingTo);
  const artifacts = new Map(staged.map((artifact) => [stagedName(artifact), artifact]));
  if (artifacts.size === 0) return [];
  if (!endpoints.artifact) throw new BeamlineError("protocol", "The runner gave the worker no artifact endpoint.");
  const client = connect("ArtifactRetrievalService", endpoints.artifact, { workerId });
  const hashes = new Map(Object.entries(settings.sha256 ?? {}));
  const queue = [...artifacts];
  const downloadSome = async (): Promise<void> => {
    for (let next = queue.shift(); next; next = queue.shift()) {
      const [name, artifact] = next;
      const path = join(directory, name);
      await download(client, artifact, path, hashes.get(name) || declaredHash(artifact)).catch(async (error) => {
        queue.length = 0;
        await rm(path, { force: true });
        throw new BeamlineError("unavailable", `The worker could not get the artifact "${name}": ${messageOf(error)}`);
      });
    }
  };
  const outcomes = await Promise.allSettled(Array.from({ length: PARALLEL_DOWNLOADS }, downloadSome));
  client.close();
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  return [...artifacts.keys()];
}

function stagedName({ rolePayload }: ArtifactInformation): string {
  const { stagedName: name = "" } = decodeMessage("ArtifactStagingToRolePayload", rolePayload);
  const parts = name.split(/[\\/]/);
  if (
    isAbsolute(name) ||
    parts.some((part) => part === "" || part === "." || part === "..") ||
    /^[a-z]:|\0/i.test(name)
  ) {
    throw new BeamlineError(
      "protocol",
      `The artifact name ${JSON.stringify(name)} is not a path inside the job's folder.`,
    );
  }
  return name;
}

function declaredHash({ typeUrn, typePayload }: ArtifactInformation): string | undefined {
  if (typeUrn === ARTIFACT_URNS.file) return decodeMessage("ArtifactFilePayload", typePayload).sha256;
  return typeUrn === ARTIFACT_URNS.url ? decodeMessage("ArtifactUrlPayload", typePayload).sha256 : undefined;
}

async function download(
  client: Retrieval,
  artifact: ArtifactInformation,
  path: string,
  expected?: string,
): Promise<void> {
  const hash = createHash("sha256");
  let size = 0;
  const silence = new AbortController();
  const timer = setTimeout(() => silence.abort(), SILENCE_LIMIT_MS);

  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      for await (const { data } of client.getArtifact({ artifact }, { signal: silence.signal })) {
        timer.refresh();
        if (!data) continue;
        size += data.length;
        if (size > MAX_ARTIFACT_BYTES) return;
        hash.update(data);
        yield data;
      }
    } catch (error) {
      const problem = silence.signal.aborted ? "the runner stopped sending it" : messageOf(error).replace(/\.$/, "");
      throw new Error(`${problem}. ${SHARE_THE_FOLDER}`);
    }
  }

  try {
    await mkdir(dirname(path), { recursive: true });
    await pipeline(chunks(), createWriteStream(path));
  } finally {
    clearTimeout(timer);
  }
  if (size > MAX_ARTIFACT_BYTES) throw new Error(`it is over the limit of ${MAX_ARTIFACT_BYTES / 2 ** 30} GB.`);
  const actual = hash.digest("hex");
  if (expected ? actual === expected.toLowerCase() : size > 0 || !path.endsWith(BUNDLE_NAME)) return;
  if (size === 0) throw new Error(`it came empty. ${SHARE_THE_FOLDER}`);
  throw new Error(
    `its SHA-256 is ${actual}, not ${expected}. It was changed or cut short after submission: submit again.`,
  );
}
