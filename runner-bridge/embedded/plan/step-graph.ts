import { decodeMessage } from "../../../proto/codec.js";
import type { ParDoPayload, PCollection, Pipeline, PTransform, WindowingStrategy } from "../../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { CAPTURE_URN } from "../../../sdk/graph/capture.js";
import { ENVIRONMENT_ID } from "../../../sdk/graph/to-proto.js";
import { WireCoders } from "./wire-coders.js";

/** The transforms that only move elements, which is all that a reshuffle need do between bundles that commit. */
const PASSING_URNS: ReadonlySet<string | undefined> = new Set([
  TRANSFORM_URNS.flatten,
  TRANSFORM_URNS.reshuffle,
  TRANSFORM_URNS.redistributeByKey,
  TRANSFORM_URNS.redistributeArbitrarily,
]);

const RUNNER_KINDS: ReadonlyMap<string | undefined, StepKind> = new Map([
  [TRANSFORM_URNS.impulse, "impulse"],
  [TRANSFORM_URNS.groupByKey, "grouping"],
  [TRANSFORM_URNS.testStream, "testStream"],
]);

/** Who runs a step: a worker, or one of the runner's own operations. */
export type StepKind = "worker" | "impulse" | "passing" | "grouping" | "testStream";

/** A transform that is run as it stands. */
export interface Step {
  readonly id: string;
  readonly kind: StepKind;
  readonly transform: PTransform;
  /** For the runner's own steps, the environment that their input came from. */
  readonly environment: string;
  readonly parDo: ParDoPayload | undefined;
  /** The ids of the collections that it reads, without side inputs. */
  readonly inputs: readonly string[];
}

/** A pipeline as the steps that are run, each after those that feed it, with splittable ones taken apart. */
export class StepGraph {
  readonly steps: Step[] = [];
  readonly coders: WireCoders;
  readonly collections: Record<string, PCollection>;
  private readonly producers = new Map<string, Step>();

  constructor(readonly pipeline: Pipeline) {
    this.coders = new WireCoders({ ...pipeline.components?.coders });
    this.collections = { ...pipeline.components?.pcollections };
    for (const [id, transform] of inOrder(leavesOf(pipeline))) this.addLeaf(id, transform);
  }

  collection(id: string): PCollection {
    const collection = this.collections[id];
    if (collection) return collection;
    throw new BeamlineError("invalid-pipeline", `The pipeline refers to a collection "${id}" that it does not hold.`);
  }

  strategyOf(collectionId: string): WindowingStrategy {
    const { windowingStrategyId = "" } = this.collection(collectionId);
    const strategy = this.pipeline.components?.windowingStrategies?.[windowingStrategyId];
    if (strategy) return strategy;
    throw new BeamlineError("invalid-pipeline", `The collection "${collectionId}" has no windowing strategy.`);
  }

  private addLeaf(id: string, transform: PTransform): void {
    const { urn, payload = new Uint8Array() } = transform.spec ?? {};
    const kind = RUNNER_KINDS.get(urn);
    if (kind) this.add(id, kind, transform);
    else if (PASSING_URNS.has(urn)) this.addPassing(id, transform);
    else if (Object.keys(transform.inputs ?? {}).length === 0) {
      const step = transform.uniqueName;
      throw new BeamlineError("unsupported", `Step "${step}" is a ${urn}, which the embedded runner cannot run.`, {
        step,
      });
    } else {
      const parDo = urn === TRANSFORM_URNS.parDo ? decodeMessage("ParDoPayload", payload) : undefined;
      if (parDo?.restrictionCoderId) this.addSplittable(id, transform, parDo);
      else this.add(id, "worker", transform, parDo);
    }
  }

  private add(id: string, kind: StepKind, transform: PTransform, parDo?: ParDoPayload): void {
    const inputs = Object.entries(transform.inputs ?? {})
      .filter(([tag]) => !Object.hasOwn(parDo?.sideInputs ?? {}, tag))
      .map(([, input]) => input);
    const step = { id, kind, transform, parDo, inputs, environment: this.environmentOf(kind, transform, inputs) };
    this.steps.push(step);
    for (const output of Object.values(transform.outputs ?? {})) this.producers.set(output, step);
  }

  private environmentOf(kind: StepKind, { spec, environmentId }: PTransform, [input = ""]: string[]): string {
    if (spec?.urn === CAPTURE_URN) return ENVIRONMENT_ID;
    if (kind !== "worker" || !environmentId) return this.producers.get(input)?.environment ?? ENVIRONMENT_ID;
    return environmentId;
  }

  /** Bytes pass unread, so a worker first recodes any input whose coder is not the output's. */
  private addPassing(id: string, transform: PTransform): void {
    const { coderId = "" } = this.collection(Object.values(transform.outputs ?? {})[0] ?? "");
    const inputs = Object.entries(transform.inputs ?? {}).map(([tag, input]) => {
      if (this.coders.signature(this.collection(input).coderId ?? "") === this.coders.signature(coderId))
        return [tag, input];
      const name = `${id}/Recode(${tag})`;
      const outputs = { main: this.derive(name, input, coderId) };
      this.add(name, "worker", { uniqueName: name, spec: { urn: TRANSFORM_URNS.flatten }, inputs: { input }, outputs });
      return [tag, outputs.main];
    });
    this.add(id, "passing", { ...transform, inputs: Object.fromEntries(inputs) });
  }

  private addSplittable(id: string, transform: PTransform, parDo: ParDoPayload): void {
    const { coders } = this;
    const inputs = Object.entries(transform.inputs ?? {});
    const [tag = "", input = ""] = inputs.find(([name]) => !Object.hasOwn(parDo.sideInputs ?? {}, name)) ?? [];
    const parts = [this.collection(input).coderId ?? "", parDo.restrictionCoderId ?? ""];
    const pairCoder = coders.add(`${id}/paired`, CODER_URNS.kv, parts);
    const sizedCoder = coders.add(`${id}/sized`, CODER_URNS.kv, [
      pairCoder,
      coders.add(`${id}/size`, CODER_URNS.double, []),
    ]);
    const paired = this.derive(`${id}/PairWithRestriction`, input, pairCoder);
    const sized = this.derive(`${id}/SplitAndSize`, input, sizedCoder);
    const part = (urn: string, from: string): PTransform => ({
      ...transform,
      spec: { urn, payload: transform.spec?.payload },
      inputs: { ...transform.inputs, [tag]: from },
    });
    const prepare = (name: string, urn: string, from: string, to: string): void => {
      const uniqueName = `${transform.uniqueName}/${name}`;
      this.add(`${id}/${name}`, "worker", { ...part(urn, from), uniqueName, outputs: { main: to } }, parDo);
    };
    prepare("PairWithRestriction", TRANSFORM_URNS.sdfPairWithRestriction, input, paired);
    prepare("SplitAndSize", TRANSFORM_URNS.sdfSplitAndSizeRestrictions, paired, sized);
    this.add(id, "worker", part(TRANSFORM_URNS.sdfProcessSizedElementAndRestrictions, sized), parDo);
  }

  /** Adds a collection for the output of `step`, like `original` but for its coder. */
  derive(step: string, original: string, coderId: string | undefined): string {
    const uniqueName = `${step}.runner`;
    this.collections[uniqueName] = { ...this.collection(original), uniqueName, coderId };
    return uniqueName;
  }
}

type Leaf = readonly [id: string, transform: PTransform];

function leavesOf({ components, rootTransformIds = [] }: Pipeline): Leaf[] {
  function visit(id: string): Leaf[] {
    const transform = components?.transforms?.[id];
    if (!transform) throw new BeamlineError("invalid-pipeline", `The pipeline lacks the transform "${id}".`);
    const { spec, subtransforms = [], inputs = {}, outputs = {} } = transform;
    if (PASSING_URNS.has(spec?.urn) || RUNNER_KINDS.has(spec?.urn)) return [[id, transform]];
    if (subtransforms.length > 0) return subtransforms.flatMap(visit);
    // A composite with nothing in it only returns what it was given.
    const handsBack = Object.values(outputs).some((output) => Object.values(inputs).includes(output));
    return !spec?.urn || handsBack || spec.urn === TRANSFORM_URNS.createView ? [] : [[id, transform]];
  }
  return rootTransformIds.flatMap(visit);
}

function inOrder(leaves: readonly Leaf[]): Set<Leaf> {
  const producers = new Map(leaves.flatMap((leaf) => Object.values(leaf[1].outputs ?? {}).map((id) => [id, leaf])));
  const ordered = new Set<Leaf>();
  const entered = new Set<Leaf>();
  function visit(leaf: Leaf): void {
    if (ordered.has(leaf)) return;
    const [, { inputs = {}, uniqueName: step }] = leaf;
    if (entered.has(leaf))
      throw new BeamlineError("invalid-pipeline", `Step "${step}" reads its own output.`, { step });
    entered.add(leaf);
    for (const input of Object.values(inputs)) {
      const producer = producers.get(input);
      if (!producer)
        throw new BeamlineError("invalid-pipeline", `Nothing writes "${input}", which step "${step}" reads.`);
      visit(producer);
    }
    ordered.add(leaf);
  }
  leaves.forEach(visit);
  return ordered;
}
