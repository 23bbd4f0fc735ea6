import { deflateRawSync, inflateRawSync } from "node:zlib";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type { ExpansionRequest, Pipeline } from "../../proto/messages.js";
import { CoderTable } from "../coders/coder-proto.js";
import { defaultCoder } from "../coders/default-coder.js";
import { decodeFromBytes, encodeToBytes } from "../coders/encoding.js";
import { invalidStep } from "../errors.js";
import { checkFingerprint, type Fingerprint, fingerprintOf } from "../graph/fingerprint.js";
import type { Graph } from "../graph/graph.js";
import { allSteps } from "../graph/nodes.js";
import type { Program } from "../graph/program.js";
import { filesOf, type Recording, recordingHost, replayingHost, type StagedFile } from "../graph/recording.js";
import { graphToProto } from "../graph/to-proto.js";
import type { StepDefinition } from "../steps/definition.js";
import type { ServedTransforms } from "./define-transforms.js";
import { buildServedGraph, type ServedGraph } from "./served-graph.js";

/** A served transform as `expand` made it, before nested external steps are expanded and before any rewrite. */
export interface ServedConstruction extends ServedGraph {
  readonly pipeline: Pipeline;
  readonly program: Program;
  readonly assets: readonly StagedFile[];
}

/** How a worker runs `expand` again. The caller's job has no option of ours, so every step's payload holds this. */
interface Replay {
  readonly request: Uint8Array;
  readonly recording: Recording;
  readonly fingerprint: Fingerprint;
}

/** A step's payload: its name, and its `Replay` encoded and deflated. Only the bundle that wrote it ever reads it. */
type StepKey = readonly [name: string, replay: Uint8Array];

const digest = (graph: Graph, coders = new CoderTable()): Fingerprint =>
  fingerprintOf(graph, graphToProto(graph, coders));

/** Runs `expand` for a request, which should hold no more than its inputs need. Coder ids start with its namespace. */
export async function constructServed(
  transforms: ServedTransforms,
  request: ExpansionRequest,
): Promise<ServedConstruction> {
  // Twice: the payloads hold what the first run records, and its fingerprint.
  const recording: Recording = { once: new Map(), assets: [] };
  const pending: Promise<unknown>[] = [];
  const fingerprint = digest(buildServedGraph(transforms, request, recordingHost(recording, pending)).graph);
  await Promise.all(pending);
  const replay: Replay = { request: encodeMessage("ExpansionRequest", request), recording, fingerprint };
  const packed = new Uint8Array(deflateRawSync(encodeToBytes(defaultCoder, replay)));
  const served = buildServedGraph(transforms, request, {
    ...replayingHost(recording, ""),
    stepPayload: (name) => encodeToBytes(defaultCoder, [name, packed] satisfies StepKey),
  });
  return {
    ...served,
    pipeline: graphToProto(served.graph, new CoderTable(request.namespace)),
    program: servedProgram(transforms, ""),
    assets: recording.assets.flatMap(filesOf),
  };
}

/** The code of served transforms on a worker. Each `expand` is run again when one of its steps is first asked for. */
export function servedProgram(transforms: ServedTransforms, artifactDirectory: string): Program {
  const coders = new CoderTable();
  const replayed = new Map<string, ReadonlyMap<string, StepDefinition | undefined>>();

  function replay(packed: Uint8Array): ReadonlyMap<string, StepDefinition | undefined> {
    const { request, recording, fingerprint } = decodeFromBytes(defaultCoder, inflateRawSync(packed)) as Replay;
    const host = replayingHost(recording, artifactDirectory);
    const { graph } = buildServedGraph(transforms, decodeMessage("ExpansionRequest", request), host);
    checkFingerprint(fingerprint, digest(graph, coders));
    return new Map([...allSteps(graph.steps)].map(({ name, definition }) => [name, definition]));
  }

  function step(payload: Uint8Array): StepDefinition {
    const [name, packed] = decodeFromBytes(defaultCoder, payload) as StepKey;
    const key = Buffer.from(packed).toString("latin1");
    const definitions = replayed.get(key) ?? replay(packed);
    replayed.set(key, definitions);
    const found = definitions.get(name);
    if (found) return found;
    throw invalidStep(name, "is not in the code that this worker runs. Deploy the bundle that the service runs.");
  }

  return { step, coders };
}
