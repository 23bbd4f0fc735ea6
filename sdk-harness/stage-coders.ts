import type { ProcessBundleDescriptor, WindowingStrategy } from "../proto/messages.js";
import { CODER_URNS } from "../proto/urns.js";
import type { Coder } from "../sdk/coders/coder.js";
import { coderFromProto } from "../sdk/coders/coder-proto.js";
import { withoutLengthPrefix } from "../sdk/coders/standard.js";
import { type WindowedValue, windowedValueCoder } from "../sdk/coders/windowed-value-coders.js";
import { BeamlineError } from "../sdk/errors.js";
import type { Program } from "../sdk/graph/program.js";
import { MAIN_TAG } from "../sdk/steps/definition.js";
import type { Window } from "../sdk/windowing/window.js";
import { stepOf } from "./operators/payloads.js";

const isWindowed = ({ urn }: Coder<unknown>): boolean =>
  urn === CODER_URNS.windowedValue || urn === CODER_URNS.paramWindowedValue;

/** A component of a coder, whatever length prefixes a runner has put around that. */
export function partOf(coder: Coder<unknown>, index: number): Coder<unknown> {
  return withoutLengthPrefix(coder).components[index] as Coder<unknown>;
}

/** A stage's coders, built from its descriptor: runners rewrite the ones that were submitted. */
export class StageCoders {
  readonly #descriptor: ProcessBundleDescriptor;
  readonly #program: Program;
  readonly #built = new Map<string, Coder<unknown>>();

  constructor(descriptor: ProcessBundleDescriptor, program: Program) {
    this.#descriptor = descriptor;
    this.#program = program;
  }

  byId<T = unknown>(coderId: string): Coder<T> {
    const coder =
      this.#built.get(coderId) ?? coderFromProto(coderId, this.#descriptor.coders ?? {}, this.#program.coders);
    this.#built.set(coderId, coder);
    return coder as Coder<T>;
  }

  /** The coder `coderId`, for the elements of a collection that another SDK may have described. */
  forCollection<T = unknown>(coderId: string, collectionId: string): Coder<T> {
    const declared = this.#atBoundary(collectionId);
    if (!declared) return this.byId(coderId);
    return coderFromProto(coderId, this.#descriptor.coders ?? {}, this.#program.coders, declared);
  }

  /** The coder of a collection's bare elements. */
  element<T = unknown>(collectionId: string): Coder<T> {
    const coder = this.#declared(collectionId);
    return (isWindowed(coder) ? coder.components[0] : coder) as Coder<T>;
  }

  window(collectionId: string): Coder<Window> {
    const coder = this.#declared(collectionId);
    if (isWindowed(coder)) return coder.components[1] as Coder<Window>;
    return this.byId(this.windowing(collectionId).windowCoderId ?? "");
  }

  /** The coder of a collection's elements with their headers, as in a residual. */
  windowed<T = unknown>(collectionId: string): Coder<WindowedValue<T>> {
    const coder = this.#declared(collectionId);
    if (isWindowed(coder)) return coder as Coder<WindowedValue<T>>;
    return windowedValueCoder(coder as Coder<T>, this.window(collectionId));
  }

  windowing(collectionId: string): WindowingStrategy {
    const id = this.#descriptor.pcollections?.[collectionId]?.windowingStrategyId ?? "";
    const strategy = this.#descriptor.windowingStrategies?.[id];
    if (strategy) return strategy;
    throw new BeamlineError("protocol", `The runner sent no windowing strategy for the collection "${collectionId}".`);
  }

  isGloballyWindowed(collectionId: string): boolean {
    const coderId = this.windowing(collectionId).windowCoderId ?? "";
    return this.#descriptor.coders?.[coderId]?.spec?.urn === CODER_URNS.globalWindow;
  }

  /** How a step at a language boundary wants the collection read or written. */
  #atBoundary(collectionId: string): Coder<unknown> | undefined {
    for (const transform of Object.values(this.#descriptor.transforms ?? {})) {
      const isInput = transform.inputs?.[MAIN_TAG] === collectionId;
      if (!isInput && transform.outputs?.[MAIN_TAG] !== collectionId) continue;
      const step = stepOf({ transform, program: this.#program });
      const coder = step?.kind === "doFn" ? step.boundary?.[isInput ? "input" : "output"] : undefined;
      if (coder) return coder;
    }
    return undefined;
  }

  #declared(collectionId: string): Coder<unknown> {
    const collection = this.#descriptor.pcollections?.[collectionId];
    if (collection) return this.forCollection(collection.coderId ?? "", collectionId);
    throw new BeamlineError("protocol", `The runner's stage lacks the collection "${collectionId}".`);
  }
}
