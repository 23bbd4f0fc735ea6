import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { Pipeline } from "../../proto/messages.js";
import { CoderTable } from "../coders/coder-proto.js";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { rootOf } from "../collection.js";
import { BeamlineError, invalidStep } from "../errors.js";
import { parseOptions } from "../options.js";
import type { PipelineDefinition } from "../pipeline.js";
import { createMutationGuard } from "../steps/mutation-guard.js";
import { addCaptures, type Capture, type CaptureRequest } from "./capture.js";
import { checkFingerprint, type Fingerprint, fingerprintOf } from "./fingerprint.js";
import { Graph, type GraphHost } from "./graph.js";
import { allSteps } from "./nodes.js";
import type { Program, ProgramLoader } from "./program.js";
import { filesOf, type Recording, recordingHost, replayingHost, type StagedFile } from "./recording.js";
import { graphToProto } from "./to-proto.js";

/** The pipeline option that tells workers how to build the graph again. */
export const PROGRAM_OPTION = "beamline_program";

/** What to build a pipeline from. */
export interface ConstructionRequest {
  readonly options: Readonly<Record<string, unknown>>;
  /** How the caller writes an option's name, for errors. */
  readonly spellOption?: (key: string) => string;
  readonly capture?: CaptureRequest;
  /** Where a built bundle keeps its assets, by the path that `build` gives to `root.asset`. */
  readonly assetCopies?: ReadonlyMap<string, string>;
}

/** A pipeline as `build` made it, before other SDKs' steps are expanded and before any rewrite. */
export interface Construction {
  readonly graph: Graph;
  readonly pipeline: Pipeline;
  readonly program: Program;
  /** The value of {@link PROGRAM_OPTION}. */
  readonly replay: string;
  readonly assets: readonly StagedFile[];
  /** The staged name of each asset, by the path that `build` gave to `root.asset`. */
  readonly assetNames: ReadonlyMap<string, string>;
  readonly captures: readonly Capture[];
}

/** What {@link PROGRAM_OPTION} holds. Only the bundle that wrote it ever reads it. */
interface Replay {
  /** Parsed where the default coder can carry that, so that a default such as "now" is computed once. */
  readonly options: { readonly parsed: Record<string, unknown> } | { readonly given: Record<string, unknown> };
  readonly capture: CaptureRequest | undefined;
  readonly recording: Recording;
  readonly fingerprint: Fingerprint;
}

/** Runs `build` at submission. */
export async function constructPipeline(
  definition: PipelineDefinition,
  { options: given, spellOption, capture, assetCopies }: ConstructionRequest,
): Promise<Construction> {
  const parsed = await parseOptions(definition.options, given, spellOption);
  const options = copyOf({ parsed }) ?? copyOf({ given });
  if (!options) {
    throw new BeamlineError(
      "usage",
      "The pipeline's options cannot be sent to workers. Give plain data, not functions or class instances.",
    );
  }
  const recording: Recording = { once: new Map(), assets: [] };
  const pending: Promise<unknown>[] = [];
  const { fingerprint, ...built } = await build(
    definition,
    parsed,
    recordingHost(recording, pending, assetCopies),
    capture,
  );
  await Promise.all(pending);
  const replay: Replay = { options, capture, recording, fingerprint };
  return {
    ...built,
    replay: deflateRawSync(encodeToBytes(defaultCoder, replay)).toString("base64"),
    assets: recording.assets.flatMap(filesOf),
    assetNames: new Map(recording.assets.map(({ given, name }) => [given, name])),
  };
}

/** Runs `build` again on a worker, and checks that it made the same graph. */
export async function replayPipeline(
  definition: PipelineDefinition,
  { options: { [PROGRAM_OPTION]: encoded }, artifactDirectory }: Parameters<ProgramLoader>[0],
): Promise<Program> {
  if (typeof encoded !== "string") {
    throw new BeamlineError(
      "protocol",
      `The runner did not pass the pipeline option ${PROGRAM_OPTION} on to the worker.`,
    );
  }
  const replay = decodeFromBytes(defaultCoder, inflateRawSync(Buffer.from(encoded, "base64"))) as Replay;
  const options =
    "parsed" in replay.options ? replay.options.parsed : await parseOptions(definition.options, replay.options.given);
  const built = await build(definition, options, replayingHost(replay.recording, artifactDirectory), replay.capture);
  checkFingerprint(replay.fingerprint, built.fingerprint);
  return built.program;
}

async function build(
  definition: PipelineDefinition,
  options: Record<string, unknown>,
  host: GraphHost,
  capture: CaptureRequest | undefined,
): Promise<Omit<Construction, "replay" | "assets" | "assetNames"> & { fingerprint: Fingerprint }> {
  const graph = new Graph(host);
  const result = await definition.build(rootOf(graph), options);
  const captures = capture ? addCaptures(result, capture) : [];
  graph.complete();
  const coders = new CoderTable();
  const pipeline = graphToProto(graph, coders);
  const guard = capture && createMutationGuard();
  const definitions = new Map(
    [...allSteps(graph.steps)].map(({ name, definition }) => [name, definition && (guard?.(definition) ?? definition)]),
  );
  const step: Program["step"] = (payload) => {
    const name = Buffer.from(payload).toString();
    const found = definitions.get(name);
    if (found) return found;
    throw invalidStep(
      name,
      "is not in the code that this worker runs. Deploy the bundle that the job was submitted from.",
    );
  };
  return { graph, pipeline, captures, program: { step, coders }, fingerprint: fingerprintOf(graph, pipeline) };
}

/** A copy through the default coder, which `build` cannot change; undefined if the coder cannot carry `value`. */
function copyOf<T>(value: T): T | undefined {
  try {
    return decodeFromBytes(defaultCoder, encodeToBytes(defaultCoder, value)) as T;
  } catch {
    return undefined;
  }
}
