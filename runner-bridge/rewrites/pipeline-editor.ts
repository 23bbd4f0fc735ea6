import { createHash } from "node:crypto";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type {
  Coder,
  ParDoPayload,
  PCollection,
  Pipeline,
  PTransform,
  WindowingStrategy,
} from "../../proto/messages.js";
import { REQUIREMENT_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";

/** A transform with its id. Changes to `transform` are changes to the pipeline. */
export interface Step {
  readonly id: string;
  readonly transform: PTransform;
}

/** A ParDo with its payload decoded. Changes to `payload` need {@link PipelineEditor.setPayload}. */
export interface ParDoStep extends Step {
  readonly payload: ParDoPayload;
}

/** One change that a rewrite made, for `beamline graph`. */
export interface RewriteNote {
  readonly step: string;
  /** What was done, and why. */
  readonly reason: string;
}

const REQUIRED_BY: Readonly<Record<string, (payload: ParDoPayload) => unknown>> = {
  [REQUIREMENT_URNS.stateful]: (payload) => Object.keys({ ...payload.stateSpecs, ...payload.timerFamilySpecs }).length,
  [REQUIREMENT_URNS.splittableDofn]: (payload) => payload.restrictionCoderId,
  [REQUIREMENT_URNS.finalization]: (payload) => payload.requestsFinalization,
  [REQUIREMENT_URNS.stableInput]: (payload) => payload.requiresStableInput,
  [REQUIREMENT_URNS.timeSortedInput]: (payload) => payload.requiresTimeSortedInput,
  [REQUIREMENT_URNS.onWindowExpiration]: (payload) => payload.onWindowExpirationTimerFamilySpec,
};

/** A copy of a pipeline that rewrites can read and change. Ids that they add derive from step names, never from counts. */
export class PipelineEditor {
  readonly transforms: Record<string, PTransform>;
  readonly pcollections: Record<string, PCollection>;
  readonly coders: Record<string, Coder>;
  readonly windowingStrategies: Record<string, WindowingStrategy>;
  readonly notes: RewriteNote[] = [];
  readonly #pipeline: Pipeline;
  readonly #roots: string[];

  /** `environmentId` is that of our own steps. `idPrefix` starts the id of each coder that is added. */
  constructor(
    pipeline: Pipeline,
    readonly environmentId: string,
    private readonly idPrefix = "",
  ) {
    this.#pipeline = decodeMessage("Pipeline", encodeMessage("Pipeline", pipeline));
    const {
      transforms = {},
      pcollections = {},
      coders = {},
      windowingStrategies = {},
    } = this.#pipeline.components ?? {};
    this.transforms = transforms;
    this.pcollections = pcollections;
    this.coders = coders;
    this.windowingStrategies = windowingStrategies;
    this.#roots = this.#pipeline.rootTransformIds ?? [];
  }

  /** Every step, or those with `urn`, each after the steps that it reads from. */
  steps(urn?: string): Step[] {
    const walk = (id: string): Step[] => {
      const transform = found(this.transforms, id);
      return [{ id, transform }, ...(transform.subtransforms ?? []).flatMap(walk)];
    };
    return this.#roots.flatMap(walk).filter(({ transform }) => urn === undefined || transform.spec?.urn === urn);
  }

  /** Every ParDo, ours or another SDK's. */
  parDos(): ParDoStep[] {
    return this.steps(TRANSFORM_URNS.parDo).map((step) => ({
      ...step,
      payload: decodeMessage("ParDoPayload", step.transform.spec?.payload ?? new Uint8Array()),
    }));
  }

  /** Whether our harness runs the step. */
  isOurs({ transform }: Step): boolean {
    return transform.environmentId === this.environmentId;
  }

  setPayload({ transform }: Step, payload: ParDoPayload): void {
    transform.spec = { urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", payload) };
  }

  /** The id of the collection that a step processes, which is not one of its side inputs. */
  mainInput(step: Step | ParDoStep): string {
    const sideInputs = ("payload" in step && step.payload.sideInputs) || {};
    const main = Object.entries(step.transform.inputs ?? {}).find(([tag]) => !Object.hasOwn(sideInputs, tag));
    if (!main) throw new BeamlineError("protocol", `Step "${step.id}" has no main input.`);
    return main[1];
  }

  collection(id: string): PCollection {
    return found(this.pcollections, id);
  }

  coder(id: string | undefined): Coder {
    return found(this.coders, id);
  }

  /** The windowing of the collection `id`. */
  strategyOf(id: string): WindowingStrategy {
    return found(this.windowingStrategies, this.collection(id).windowingStrategyId);
  }

  isBounded(id: string): boolean {
    return this.collection(id).isBounded !== "UNBOUNDED";
  }

  /** Adds a coder unless there is one like it, and returns its id. */
  addCoder(urn: string, componentCoderIds: readonly string[] = [], payload?: Uint8Array): string {
    const coder: Coder = { spec: { urn, payload }, componentCoderIds: [...componentCoderIds] };
    const id = this.idPrefix + this.#idFor("coder", encodeMessage("Coder", coder));
    this.coders[id] = coder;
    return id;
  }

  /** Adds a windowing strategy unless there is one like it, and returns its id. */
  addStrategy(strategy: WindowingStrategy): string {
    const id = this.#idFor("windowing", encodeMessage("WindowingStrategy", strategy));
    this.windowingStrategies[id] = strategy;
    return id;
  }

  /** Adds the collection `id`, which is as `like` is but for `changes`, and returns its id. */
  addCollection(id: string, like: string, changes: PCollection = {}): string {
    this.pcollections[id] = { ...this.collection(like), ...changes, uniqueName: id };
    return id;
  }

  /** Adds `added` just before the step `id`, in the same composite. Rewiring that step's inputs is up to the caller. */
  insertBefore(id: string, added: readonly Step[]): void {
    const siblings = this.#siblingsOf(id);
    siblings.splice(siblings.indexOf(id), 0, ...added.map((step) => this.#register(step)));
  }

  /** Adds `added` just after the step `id`, in the same composite. */
  insertAfter(id: string, added: readonly Step[]): void {
    const siblings = this.#siblingsOf(id);
    siblings.splice(siblings.indexOf(id) + 1, 0, ...added.map((step) => this.#register(step)));
  }

  /** Takes the step `id` out of its composite. */
  remove(id: string): void {
    const siblings = this.#siblingsOf(id);
    siblings.splice(siblings.indexOf(id), 1);
  }

  /** Makes `step` a plain composite of `parts`, which take over its inputs and outputs. Its old parts are removed. */
  expandInto({ transform }: Step, parts: readonly Step[]): void {
    transform.spec = undefined;
    transform.environmentId = undefined;
    transform.subtransforms = parts.map((step) => this.#register(step));
  }

  /** Records what a rewrite did to `step`, and why. */
  note(step: Step, reason: string): void {
    this.notes.push({ step: step.transform.uniqueName ?? step.id, reason });
  }

  /** The edited pipeline, without what the edits left unused, and with the requirements that it now has. */
  finish(): Pipeline {
    const steps = this.steps();
    const used = steps.flatMap(({ transform }) =>
      [transform.inputs, transform.outputs].flatMap((ids) => Object.values(ids ?? {})),
    );
    const pcollections = Object.fromEntries(used.map((id) => [id, this.collection(id)]));
    const strategies = used.map((id) => [this.collection(id).windowingStrategyId, this.strategyOf(id)]);
    const payloads = this.parDos().map(({ payload }) => payload);
    return {
      ...this.#pipeline,
      components: {
        ...this.#pipeline.components,
        transforms: Object.fromEntries(steps.map(({ id, transform }) => [id, transform])),
        pcollections,
        coders: this.coders,
        windowingStrategies: Object.fromEntries(strategies),
      },
      rootTransformIds: this.#roots,
      requirements: [
        ...(this.#pipeline.requirements ?? []).filter((urn) => !(urn in REQUIRED_BY)),
        ...Object.entries(REQUIRED_BY).flatMap(([urn, isRequired]) => (payloads.some(isRequired) ? [urn] : [])),
      ],
    };
  }

  #register({ id, transform }: Step): string {
    this.transforms[id] = { uniqueName: id, ...transform };
    return id;
  }

  #siblingsOf(id: string): string[] {
    const parent = this.steps().find(({ transform }) => transform.subtransforms?.includes(id));
    return parent?.transform.subtransforms ?? this.#roots;
  }

  #idFor(kind: string, content: Uint8Array): string {
    return `${kind}-${createHash("sha256").update(content).digest("hex").slice(0, 12)}`;
  }
}

function found<T>(table: Readonly<Record<string, T>>, id = ""): T {
  const entry = table[id];
  if (entry === undefined)
    throw new BeamlineError("protocol", `The pipeline refers to "${id}", but does not define it.`);
  return entry;
}
