import { createHash } from "node:crypto";
import { decodeMessage, encodeMessage } from "../../proto/codec.js";
import type {
  Coder,
  FunctionSpec,
  ParDoPayload,
  PCollection,
  Pipeline,
  PTransform,
  WindowingStrategy,
} from "../../proto/messages.js";
import { CODER_URNS, REQUIREMENT_URNS, TRANSFORM_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";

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
  /** Set where the runner would have given the same results without it. */
  readonly isSpeedUp?: true;
}

const REQUIRED_BY: Readonly<Record<string, (payload: ParDoPayload) => unknown>> = {
  [REQUIREMENT_URNS.stateful]: (payload) => Object.keys({ ...payload.stateSpecs, ...payload.timerFamilySpecs }).length,
  [REQUIREMENT_URNS.splittableDofn]: (payload) => payload.restrictionCoderId,
  [REQUIREMENT_URNS.finalization]: (payload) => payload.requestsFinalization,
  [REQUIREMENT_URNS.stableInput]: (payload) => payload.requiresStableInput,
  [REQUIREMENT_URNS.timeSortedInput]: (payload) => payload.requiresTimeSortedInput,
  [REQUIREMENT_URNS.onWindowExpiration]: (payload) => payload.onWindowExpirationTimerFamilySpec,
};

/** One of a row of new steps, each of which reads the one output of the last, beside any inputs that it names. */
export interface Link {
  readonly name: string;
  readonly transform: PTransform;
  /** How its output differs from the input of the row. */
  readonly output?: PCollection;
}

/** The runner's own grouping, for a {@link Link}. */
export const GROUP_BY_KEY: PTransform = Object.freeze({ spec: { urn: TRANSFORM_URNS.groupByKey } });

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

  /** The steps that are not made of others. */
  leaves(): Step[] {
    return this.steps().filter(({ transform }) => !transform.subtransforms?.length);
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

  /** Leaves a mark on a step, for the harness to find. */
  annotate({ transform }: Step, urn: string, payload: Uint8Array = Uint8Array.of(1)): void {
    transform.annotations = { ...transform.annotations, [urn]: payload };
  }

  /** The step that makes the collection `id`, unless it comes from outside a served transform. */
  writerOf(id: string): Step | undefined {
    return this.leaves().find(({ transform }) => Object.values(transform.outputs ?? {}).includes(id));
  }

  /** Whether our harness makes all of the collection `id`, and so can read its keys and values. */
  isWrittenByUs(id: string): boolean {
    const writer = this.writerOf(id);
    if (writer?.transform.spec?.urn !== TRANSFORM_URNS.flatten) return writer !== undefined && this.isOurs(writer);
    return Object.values(writer.transform.inputs ?? {}).every((input) => this.isWrittenByUs(input));
  }

  /** The steps that read the collection `id`, as their main input or as a side input. */
  readersOf(id: string): Step[] {
    return this.leaves().filter(({ transform }) => Object.values(transform.inputs ?? {}).includes(id));
  }

  /** The id of the output of a step that has just one. */
  onlyOutput({ transform }: Step): string {
    return Object.values(transform.outputs ?? {})[0] ?? "";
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

  /** The coder ids of the keys and values in the collection `id`. */
  pairCoders(id: string): { readonly key: string; readonly value: string } {
    const [key = "", value = ""] = this.coder(this.collection(id).coderId).componentCoderIds ?? [];
    return { key, value };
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

  /** Adds the coder of pairs that have the keys of the collection `id`, and other values. */
  addPairCoder(id: string, valueCoderId: string): string {
    return this.addCoder(CODER_URNS.kv, [this.pairCoders(id).key, valueCoderId]);
  }

  /** Adds the coder of the groups that a grouping makes of such pairs. */
  addGroupCoder(id: string, valueCoderId: string): string {
    return this.addPairCoder(id, this.addCoder(CODER_URNS.iterable, [valueCoderId]));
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

  /** A ParDo that the harness knows by the URN of its `do_fn`. */
  builtIn(doFn: FunctionSpec, rest: ParDoPayload = {}): PTransform {
    const spec = { urn: TRANSFORM_URNS.parDo, payload: encodeMessage("ParDoPayload", { ...rest, doFn }) };
    return { spec, environmentId: this.environmentId };
  }

  /** Passes the input `tag` of `step` through new steps, which are named after it and put in the same composite. */
  insertBefore(step: Step, links: readonly Link[], tag: string = MAIN_TAG): void {
    const input = step.transform.inputs?.[tag] ?? "";
    const added = this.#chain(`${step.id}:`, input, links);
    this.#place(added, step, 0);
    step.transform.inputs = { ...step.transform.inputs, [tag]: this.onlyOutput(added.at(-1) as Step) };
  }

  /** Adds new steps before `step`, of which the first has no input. Returns their output, which starts out as `like` is. */
  insertSource(step: Step, like: string, links: readonly Link[]): string {
    const added = this.#chain(`${step.id}:`, like, links);
    if (added[0]) added[0].transform.inputs = {};
    this.#place(added, step, 0);
    return this.onlyOutput(added.at(-1) as Step);
  }

  /** Has `step` make the collection that `made` describes, from which new steps make its old output. */
  insertAfter(step: Step, made: Omit<Link, "transform">, links: readonly Link[]): void {
    const output = this.onlyOutput(step);
    const between = this.addCollection(`${step.id}:${made.name}.${MAIN_TAG}`, output, made.output);
    step.transform.outputs = { [MAIN_TAG]: between };
    this.#place(this.#chain(`${step.id}:`, between, links, output), step, 1);
  }

  /** Takes the step `id` out of its composite. */
  remove(id: string): void {
    const siblings = this.#siblingsOf(id);
    siblings.splice(siblings.indexOf(id), 1);
  }

  /** Makes `step` a plain composite of new steps, which lead from its input to its output. Its old parts are removed. */
  expandInto(step: Step, links: readonly Link[]): void {
    const { id, transform } = step;
    const parts = this.#chain(`${id}/`, this.mainInput(step), links, this.onlyOutput(step));
    for (const part of parts) part.transform.uniqueName = `${transform.uniqueName}${part.id.slice(id.length)}`;
    transform.spec = undefined;
    transform.environmentId = undefined;
    transform.subtransforms = parts.map((part) => this.#register(part));
  }

  /** Records what a rewrite did to `step`, and why. */
  note(step: Step, reason: string): void {
    this.notes.push({ step: step.transform.uniqueName ?? step.id, reason });
  }

  /** The same for a rewrite that fills no gap, and only saves time. */
  noteSpeedUp(step: Step, reason: string): void {
    this.notes.push({ step: step.transform.uniqueName ?? step.id, reason, isSpeedUp: true });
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

  /** Wires `links` up one after another. The last one writes `output`, if that is given. */
  #chain(prefix: string, input: string, links: readonly Link[], output?: string): Step[] {
    let from = input;
    return links.map((link, index) => {
      const id = prefix + link.name;
      const isLast = index === links.length - 1;
      const to = (isLast && output) || this.addCollection(`${id}.${MAIN_TAG}`, input, link.output);
      const transform = {
        ...link.transform,
        inputs: { ...link.transform.inputs, [MAIN_TAG]: from },
        outputs: { [MAIN_TAG]: to },
      };
      from = to;
      return { id, transform };
    });
  }

  #place(added: readonly Step[], beside: Step, offset: 0 | 1): void {
    const siblings = this.#siblingsOf(beside.id);
    siblings.splice(siblings.indexOf(beside.id) + offset, 0, ...added.map((step) => this.#register(step)));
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
