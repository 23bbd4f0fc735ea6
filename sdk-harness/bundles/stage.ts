import type { ProcessBundleDescriptor, PTransform } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Program } from "../../sdk/graph/program.js";
import { COUNTED_INPUT_ANNOTATION } from "../../sdk/steps/counted-input.js";
import { stepFailure } from "../error-report.js";
import { StepMetrics } from "../metrics/step-metrics.js";
import { portUrl } from "../operators/data-port.js";
import { inTurn, type Operator, type Receiver, type WorkerServices } from "../operators/operator.js";
import { createOperator } from "../operators/operator-table.js";
import { parDoPayloadOf, stepOf } from "../operators/payloads.js";
import { StageCoders } from "../stage-coders.js";
import { Flow, type Tally } from "./flow.js";

/** An operator in its stage. */
export interface StageNode {
  readonly transformId: string;
  readonly operator: Operator;
  /** Its place in the flow's names and times. */
  readonly index: number;
  readonly metrics: StepMetrics;
  readonly isUserCode: boolean;
}

/** One of a bundle's streams of elements, or of timers if it has a family. */
export interface StreamAddress {
  readonly url: string;
  readonly transformId: string;
  readonly family?: string;
}

/** A descriptor's operators, joined up. */
export class Stage {
  readonly flow: Flow;
  /** Producers come before their consumers. */
  readonly nodes: StageNode[] = [];
  /** By collection id. */
  readonly tallies = new Map<string, Tally>();
  readonly inputs: StreamAddress[] = [];
  readonly outputs: StreamAddress[] = [];
  readonly #descriptor: ProcessBundleDescriptor;
  readonly #program: Program;
  readonly #worker: WorkerServices;
  readonly #coders: StageCoders;
  readonly #transforms: ReadonlyMap<string, PTransform>;
  /** Transform ids by the collection that is their main input. A flatten may read one collection twice. */
  readonly #readers = new Map<string, string[]>();
  readonly #built = new Map<string, StageNode | "building">();

  constructor(descriptor: ProcessBundleDescriptor, program: Program, worker: WorkerServices) {
    this.#descriptor = descriptor;
    this.#program = program;
    this.#worker = worker;
    this.#coders = new StageCoders(descriptor, program);
    this.#transforms = new Map(Object.entries(descriptor.transforms ?? {}));
    this.flow = new Flow(this.#transforms.size);
    for (const [id, transform] of this.#transforms) this.#survey(id, transform);
    for (const id of this.#transforms.keys()) this.#build(id);
    this.nodes.reverse();
  }

  node(transformId: string): StageNode | undefined {
    const node = this.#built.get(transformId);
    return node === "building" ? undefined : node;
  }

  #survey(transformId: string, transform: PTransform): void {
    // Finding a step may teach the program the step's coders.
    stepOf({ transform, program: this.#program });
    const { sideInputs = {}, timerFamilySpecs = {} } = parDoPayloadOf({ transform });
    for (const [name, collectionId] of Object.entries(transform.inputs ?? {})) {
      if (Object.hasOwn(sideInputs, name)) continue;
      this.#readers.set(collectionId, [...(this.#readers.get(collectionId) ?? []), transformId]);
    }
    for (const family of Object.keys(timerFamilySpecs)) {
      const address = { url: this.#descriptor.timerApiServiceDescriptor?.url ?? "", transformId, family };
      this.inputs.push(address);
      this.outputs.push(address);
    }
    if (transform.spec?.urn === TRANSFORM_URNS.dataSource) this.inputs.push({ url: portUrl(transform), transformId });
    if (transform.spec?.urn === TRANSFORM_URNS.dataSink) this.outputs.push({ url: portUrl(transform), transformId });
  }

  #build(transformId: string): StageNode {
    const known = this.#built.get(transformId);
    if (known === "building")
      throw new BeamlineError("protocol", `The runner's stage has a cycle at "${transformId}".`);
    if (known) return known;
    this.#built.set(transformId, "building");
    const transform = this.#transforms.get(transformId) as PTransform;
    const outputs = new Map(Object.entries(transform.outputs ?? {}));
    const consumersOf = (collectionId: string | undefined): StageNode[] =>
      (this.#readers.get(collectionId ?? "") ?? []).map((reader) => this.#build(reader));
    const [firstConsumer] = [...outputs.values()].flatMap(consumersOf);
    const collectionAt = (tag?: string): string | undefined =>
      tag === undefined ? outputs.values().next().value : outputs.get(tag);

    // A source has no name that a user knows, so input that cannot be read is put down to the step that reads it.
    const isSource = transform.spec?.urn === TRANSFORM_URNS.dataSource;
    const name =
      (isSource && firstConsumer && this.flow.names[firstConsumer.index]) || transform.uniqueName || transformId;
    const metrics = new StepMetrics(transformId);
    let operator: Operator;
    try {
      operator = createOperator({
        transformId,
        transform,
        descriptor: this.#descriptor,
        coders: this.#coders,
        program: this.#program,
        worker: this.#worker,
        metrics: metrics.api,
        output: (tag) => this.#connect(collectionAt(tag), consumersOf(collectionAt(tag))),
        consumers: (tag) => consumersOf(collectionAt(tag)).map((consumer) => consumer.operator),
      });
    } catch (error) {
      throw stepFailure(name, error);
    }
    const isUserCode = stepOf({ transform, program: this.#program }) !== undefined;
    const node = { transformId, operator, metrics, isUserCode, index: this.flow.names.push(operator.name ?? name) - 1 };
    this.#built.set(transformId, node);
    this.nodes.push(node);
    return node;
  }

  #isCountedElsewhere(collectionId: string): boolean {
    const isInput = ({ transformId }: StreamAddress): boolean =>
      Object.values(this.#transforms.get(transformId)?.outputs ?? {}).includes(collectionId);
    const isMarked = (reader: string): unknown => this.#transforms.get(reader)?.annotations?.[COUNTED_INPUT_ANNOTATION];
    const sources = this.inputs.filter(({ family }) => family === undefined);
    return sources.some(isInput) && (this.#readers.get(collectionId) ?? []).every(isMarked);
  }

  #connect(collectionId: string | undefined, consumers: readonly StageNode[]): Receiver {
    const tally = this.tallies.get(collectionId ?? "") ?? { count: 0 };
    if (collectionId !== undefined && !this.#isCountedElsewhere(collectionId)) this.tallies.set(collectionId, tally);
    const edges = consumers.map(({ operator: { receive, worksInCallersName }, index }, position) =>
      this.flow.edge(receive, worksInCallersName ? undefined : index, position === 0 ? tally : { count: 0 }),
    );
    if (edges.length <= 1) return edges[0] ?? this.flow.edge(() => undefined, undefined, tally);
    return (value, header) => {
      for (let position = 0; position < edges.length; position++) {
        const pending = (edges[position] as Receiver)(value, header);
        if (pending !== undefined) return resumeFanOut(pending, edges.slice(position + 1), value, header);
      }
      return undefined;
    };
  }
}

function resumeFanOut(
  first: Promise<void>,
  rest: readonly Receiver[],
  ...element: Parameters<Receiver>
): Promise<void> {
  return first.then(() => inTurn(rest, (edge) => edge(...element)));
}
