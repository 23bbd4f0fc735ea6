import { createHash } from "node:crypto";
import { decodeMessage } from "../../proto/codec.js";
import type { Coder as CoderProto, FunctionSpec, Schema } from "../../proto/messages.js";
import { CODER_URNS } from "../../proto/urns.js";
import { BeamlineError, messageOf } from "../errors.js";
import type { Window } from "../windowing/window.js";
import type { Coder } from "./coder.js";
import { samePayload } from "./coder-traits.js";
import { CUSTOM_CODER_URN, CustomCoder } from "./custom-coder.js";
import { cborCoder, cborKeyCoder } from "./default-coder.js";
import { rowCoderFromSchema, schemaOfCoder } from "./rows/row-coder.js";
import * as standard from "./standard.js";
import { headerInPayload } from "./windowed-value-coders.js";

/** Coders as a pipeline or a bundle descriptor holds them, by id. */
export type CoderProtos = Readonly<Record<string, CoderProto>>;

/** Real coders nest a few deep; more than this means a cycle. */
const MAX_NESTING = 100;

/** Turns coders into protos, and remembers those that a proto alone cannot bring back: custom ones and zod's rows. */
export class CoderTable {
  private readonly ids = new Map<Coder<unknown>, string>();
  private readonly leaves = new Map<string, Coder<unknown>>();

  /** `idPrefix` starts every id, as an expansion's namespace must. `protos` is where the coders are added. */
  constructor(
    private readonly idPrefix = "",
    readonly protos: Record<string, CoderProto> = {},
  ) {}

  /** Adds `coder` and its parts. The id depends on nothing but the coder, so it outlives changes to the pipeline. */
  add(coder: Coder<unknown>): string {
    const known = this.ids.get(coder);
    if (known !== undefined) return known;
    const { urn, payload } = coder;
    const spec = payload?.length ? { urn, payload } : { urn };
    const componentCoderIds = coder.components.map((component) => this.add(component));
    const parts = componentCoderIds.map((id) => id.slice(this.idPrefix.length));
    const digest = createHash("sha256")
      .update(`${specKey(spec)} ${parts}`)
      .digest("hex");
    const id = `${this.idPrefix}${urn.split(":").at(-2) ?? "coder"}-${digest.slice(0, 12)}`;
    if (parts.length === 0) this.remember(coder);
    this.protos[id] = parts.length > 0 ? { spec, componentCoderIds } : { spec };
    this.ids.set(coder, id);
    return id;
  }

  /** The coder without parts that was added with this URN and payload. */
  leaf(spec: FunctionSpec): Coder<unknown> | undefined {
    return this.leaves.get(specKey(spec));
  }

  /** The row coder that was added with this schema id. */
  row(schemaId: string | undefined): Coder<unknown> | undefined {
    return schemaId ? this.leaves.get(`schema ${schemaId}`) : undefined;
  }

  private remember(coder: Coder<unknown>): void {
    const earlier = this.leaf(coder);
    if (earlier instanceof CustomCoder && coder instanceof CustomCoder && !earlier.hasCodeOf(coder)) {
      const problem = `Two different custom coders are both named "${coder.coding.name}". Give each a name of its own.`;
      throw new BeamlineError("invalid-pipeline", problem);
    }
    if (earlier) return;
    this.leaves.set(specKey(coder), coder);
    const schemaId = schemaOfCoder(coder)?.id;
    if (schemaId) this.leaves.set(`schema ${schemaId}`, coder);
  }
}

/**
 * Builds the coder that a runner's descriptor gives, with whatever ids and length prefixes it has there.
 *
 * `known` supplies custom coders and the way to read our own rows. `declared` is the coder that the pipeline gave
 * these elements, and says how to read integers and rows whose proto was written by someone else.
 */
export function coderFromProto<T = unknown>(
  id: string,
  protos: CoderProtos,
  known?: CoderTable,
  declared?: Coder<unknown>,
): Coder<T> {
  const build = (id: string, declared: Coder<unknown> | undefined, depth: number): Coder<unknown> => {
    const { spec = {}, componentCoderIds = [] } = coderProto(id, protos, depth);
    const bare = declared && standard.withoutLengthPrefix(declared);
    const part = <Part>(index: number): Coder<Part> => {
      const partId = componentCoderIds[index];
      if (partId === undefined)
        throw new BeamlineError("protocol", `The coder "${id}" (${spec.urn}) lacks a component.`);
      return build(partId, declaredPart(spec.urn, index, bare), depth + 1) as Coder<Part>;
    };
    return fromSpec(spec, part, known, bare);
  };
  return build(id, declared, 0) as Coder<T>;
}

/** The proto of the coder `id`, which was reached through `depth` others. */
export function coderProto(id: string, protos: CoderProtos, depth: number): CoderProto {
  const proto = Object.hasOwn(protos, id) ? protos[id] : undefined;
  if (!proto) throw new BeamlineError("protocol", `The coder "${id}" is used but not defined.`);
  if (depth > MAX_NESTING) throw new BeamlineError("protocol", `The coder "${id}" contains itself.`);
  return proto;
}

const FIXED_CODERS: ReadonlyMap<string | undefined, Coder<unknown>> = new Map(
  [
    standard.bytesCoder,
    standard.stringCoder,
    standard.doubleCoder,
    standard.boolCoder,
    standard.globalWindowCoder,
    standard.intervalWindowCoder,
    cborCoder,
    cborKeyCoder,
  ].map((coder) => [coder.urn, coder]),
);

function fromSpec(
  spec: FunctionSpec,
  part: <Part>(index: number) => Coder<Part>,
  known: CoderTable | undefined,
  declared: Coder<unknown> | undefined,
): Coder<unknown> {
  switch (spec.urn) {
    case CODER_URNS.varint:
      if (declared?.urn === spec.urn) return declared;
      return samePayload(spec.payload, standard.bigintCoder.payload) ? standard.bigintCoder : standard.intCoder;
    case CODER_URNS.kv:
      return standard.kvCoder(part(0), part(1));
    case CODER_URNS.iterable:
      return standard.iterableCoder(part(0));
    case CODER_URNS.stateBackedIterable:
      return standard.stateBackedIterableCoder(part(0));
    case CODER_URNS.nullable:
      return standard.nullableCoder(part(0));
    case CODER_URNS.lengthPrefix:
      return standard.lengthPrefixCoder(part(0));
    case CODER_URNS.shardedKey:
      return standard.shardedKeyCoder(part(0));
    case CODER_URNS.customWindow:
      return standard.customWindowCoder(part(0));
    case CODER_URNS.timer:
      return standard.timerCoder(part(0), part(1));
    case CODER_URNS.windowedValue:
      return standard.windowedValueCoder(part(0), part(1));
    case CODER_URNS.paramWindowedValue:
      return standard.paramWindowedValueCoder(part(0), part(1), headerInPayload(spec.payload, part<Window>(1)));
    case CODER_URNS.row:
    case CODER_URNS.schema: {
      const schema = schemaInSpec(spec);
      const model = declared?.urn === CODER_URNS.row ? declared : known?.row(schema.id);
      return model && samePayload(model.payload, spec.payload) ? model : rowCoderFromSchema(schema, model);
    }
    default:
      return FIXED_CODERS.get(spec.urn) ?? known?.leaf(spec) ?? declaredLeaf(spec, declared);
  }
}

/** The part of `declared` that answers to component `index` of a runner's coder. */
function declaredPart(
  urn: string | undefined,
  index: number,
  declared: Coder<unknown> | undefined,
): Coder<unknown> | undefined {
  const iterableInState = urn === CODER_URNS.stateBackedIterable && declared?.urn === CODER_URNS.iterable;
  if (urn === declared?.urn || iterableInState) return declared?.components[index];
  const wrappers: unknown[] = [
    CODER_URNS.lengthPrefix,
    CODER_URNS.windowedValue,
    CODER_URNS.paramWindowedValue,
    CODER_URNS.timer,
  ];
  return index === 0 && wrappers.includes(urn) ? declared : undefined;
}

function declaredLeaf(spec: FunctionSpec, declared: Coder<unknown> | undefined): Coder<unknown> {
  if (declared && specKey(declared) === specKey(spec)) return declared;
  if (spec.urn === CUSTOM_CODER_URN) {
    const name = new TextDecoder().decode(spec.payload);
    throw new BeamlineError("coding", `The custom coder "${name}" is not part of the pipeline that this worker built.`);
  }
  throw new BeamlineError(
    "coding",
    `TypeScript cannot read the coder ${spec.urn}, which belongs to another SDK. Have that SDK give its output ` +
      "a schema or a standard coder (in Python, with a type hint).",
  );
}

function schemaInSpec({ urn, payload }: FunctionSpec): Schema {
  try {
    return urn === CODER_URNS.row
      ? decodeMessage("Schema", payload)
      : (decodeMessage("SchemaCoderPayload", payload).schema ?? {});
  } catch (cause) {
    throw new BeamlineError("protocol", `The schema of a row coder cannot be read: ${messageOf(cause)}`, { cause });
  }
}

function specKey({ urn, payload }: FunctionSpec): string {
  return `${urn} ${Buffer.from(payload ?? []).toString("base64")}`;
}
