import type { Coder as CoderProto, PCollection, WindowingStrategy } from "../../../proto/messages.js";
import { CODER_URNS } from "../../../proto/urns.js";
import type { ByteReader } from "../../../sdk/coders/byte-reader.js";
import type { Coder } from "../../../sdk/coders/coder.js";
import { skipperFor } from "../../../sdk/coders/skipper.js";
import { globalWindowCoder, intervalWindowCoder } from "../../../sdk/coders/window-coders.js";
import { BeamlineError } from "../../../sdk/errors.js";
import type { Window } from "../../../sdk/windowing/window.js";
import { keyOf } from "../storage/pages.js";

/** Moves a reader past one encoded value. */
export type Skip = (reader: ByteReader) => void;

/** What the runner knows of a collection's encoded elements: enough to find their ends, keys and windows. */
export interface ElementFormat {
  readonly strategy: WindowingStrategy;
  readonly window: Coder<Window>;
  readonly skip: Skip;
  /** Absent unless the elements are pairs. */
  readonly pair: { readonly skipKey: Skip; readonly skipValue: Skip } | undefined;
}

/** Coders whose values end where the runner can see, whatever is inside them. */
const SELF_DELIMITING: ReadonlySet<string | undefined> = new Set([
  CODER_URNS.bytes,
  CODER_URNS.stringUtf8,
  CODER_URNS.bool,
  CODER_URNS.varint,
  CODER_URNS.double,
  CODER_URNS.lengthPrefix,
  CODER_URNS.globalWindow,
  CODER_URNS.intervalWindow,
]);

/** Coders that the runner looks inside. */
const CONTAINERS: ReadonlySet<string | undefined> = new Set([
  CODER_URNS.kv,
  CODER_URNS.iterable,
  CODER_URNS.nullable,
  CODER_URNS.timer,
]);

/** A pipeline's coders, and their forms between stages, where each that the runner cannot read has a length in front. */
export class WireCoders {
  constructor(readonly protos: Record<string, CoderProto>) {}

  /** The id of the wire form of coder `id`, which is `id` itself if that needs no prefix. */
  wire(id: string): string {
    const { spec, componentCoderIds = [] } = this.proto(id);
    if (SELF_DELIMITING.has(spec?.urn)) return id;
    if (!CONTAINERS.has(spec?.urn)) return this.add(`${id}/prefixed`, CODER_URNS.lengthPrefix, [id]);
    const parts = componentCoderIds.map((part) => this.wire(part));
    return parts.every((part, i) => part === componentCoderIds[i]) ? id : this.add(`${id}/wire`, spec?.urn, parts);
  }

  windowed(elementId: string, { windowCoderId = "" }: WindowingStrategy): string {
    return this.add(`${elementId}/in/${windowCoderId}`, CODER_URNS.windowedValue, [elementId, windowCoderId]);
  }

  /** Equal for two coders that write the same bytes. */
  signature(id: string): string {
    const { spec, componentCoderIds = [] } = this.proto(id);
    return JSON.stringify([spec?.urn, keyOf(spec?.payload), componentCoderIds.map((part) => this.signature(part))]);
  }

  formatOf({ coderId = "", uniqueName }: PCollection, strategy: WindowingStrategy): ElementFormat {
    const id = this.wire(coderId);
    const { spec, componentCoderIds: [key = "", value = ""] = [] } = this.proto(id);
    const isPair = spec?.urn === CODER_URNS.kv;
    return {
      strategy,
      window: this.windowCoder(strategy, uniqueName),
      skip: this.skipper(id),
      pair: isPair ? { skipKey: this.skipper(key), skipValue: this.skipper(value) } : undefined,
    };
  }

  skipper(id: string): Skip {
    return skipperFor(id, this.protos);
  }

  proto(id: string): CoderProto {
    const proto = this.protos[id];
    if (proto) return proto;
    throw new BeamlineError("invalid-pipeline", `The pipeline refers to a coder "${id}" that it does not hold.`);
  }

  add(id: string, urn: string | undefined, componentCoderIds: string[]): string {
    this.protos[id] ??= { spec: { urn }, componentCoderIds };
    return id;
  }

  private windowCoder({ windowCoderId = "" }: WindowingStrategy, collection: string | undefined): Coder<Window> {
    const urn = this.proto(windowCoderId).spec?.urn;
    if (urn === CODER_URNS.globalWindow) return globalWindowCoder;
    if (urn === CODER_URNS.intervalWindow) return intervalWindowCoder;
    throw new BeamlineError(
      "unsupported",
      `The windows of "${collection}" are coded as ${urn}. The embedded runner serves global and interval windows only.`,
    );
  }
}
