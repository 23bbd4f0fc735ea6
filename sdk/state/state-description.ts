import type { Components, StateSpec as StateSpecProto } from "../../proto/messages.js";
import { STATE_URNS } from "../../proto/urns.js";
import type { Coder } from "../coders/coder.js";
import { describeCoder } from "../coders/coder-traits.js";
import { isCoder } from "../coders/require-coder.js";
import { BeamlineError, describeKind } from "../errors.js";
import type { AddCoder } from "../steps/definition.js";
import { isSchema, type StateDeclaration, type StateEncoding, type StateKind } from "./state-spec.js";
import { ANY_SHAPE, type StoredShape, shapeConflict, shapeOfSchema } from "./stored-shape.js";

/** Runners see every kind of state as a bag of opaque entries. The payload is a {@link StateDescription} in JSON. */
const STATE_ENTRY_URN = "beamline:coder:state_entry:v1";

/** What a job must know of a piece of state to tell whether a later version can take it over. Plain JSON. */
export interface StateDescription {
  readonly kind: StateKind;
  readonly key: StoredShape;
  readonly value: StoredShape;
}

/** Checks a declaration, and says what it stores. */
export function describeState({ kind, key, value, combineFn }: StateDeclaration): StateDescription {
  if (kind === "combining" && typeof combineFn?.add !== "function") {
    throw new BeamlineError(
      "invalid-pipeline",
      `state.combining takes a combine function, such as sum(); got ${describeKind(combineFn)}.`,
    );
  }
  return { kind, key: shapeOf(kind, key), value: shapeOf(kind, value) };
}

/** The state as a runner is told of it: a bag whose coder carries `description`. */
export function stateSpecProto(description: StateDescription, addCoder: AddCoder): StateSpecProto {
  const entryCoder: Coder<Uint8Array> = {
    urn: STATE_ENTRY_URN,
    payload: Buffer.from(JSON.stringify(description)),
    components: [],
    encode: (entry, writer) => writer.writeBytes(entry),
    decode: (reader) => reader.readBytes(),
    encodeUnnested: (entry, writer) => writer.writeRaw(entry),
    decodeUnnested: (reader) => reader.readRaw(reader.remaining),
  };
  return { bagSpec: { elementCoderId: addCoder(entryCoder) }, protocol: { urn: STATE_URNS.bag } };
}

/** The description inside a state spec of a pipeline. Undefined for another SDK's state, and for our hidden state. */
export function stateDescriptionOf(spec: StateSpecProto, coders: Components["coders"]): StateDescription | undefined {
  const { urn, payload } = coders?.[spec.bagSpec?.elementCoderId ?? ""]?.spec ?? {};
  return urn === STATE_ENTRY_URN && payload ? JSON.parse(Buffer.from(payload).toString()) : undefined;
}

/** Why state stored as `before` cannot be read as `after`, as a clause for an error; undefined if it can. */
export function stateConflict(before: StateDescription, after: StateDescription): string | undefined {
  if (before.kind !== after.kind) return `it was state.${before.kind} and is now state.${after.kind}`;
  // Keys are found by their bytes, so they must read both ways.
  const keyConflict = shapeConflict(before.key, after.key, "key") ?? shapeConflict(after.key, before.key, "key");
  if (keyConflict || fieldsDiffer(before.key, after.key)) return "the type of its keys has changed";
  return shapeConflict(before.value, after.value, "value");
}

function fieldsDiffer({ parts: before }: StoredShape, { parts: after }: StoredShape): boolean {
  if (!before || !after) return false;
  if (Object.keys(before).length !== Object.keys(after).length) return true;
  return Object.entries(before).some(([name, part]) => !after[name] || fieldsDiffer(part, after[name]));
}

function shapeOf(kind: StateKind, encoding: StateEncoding<unknown> | undefined): StoredShape {
  if (encoding === undefined) return ANY_SHAPE;
  if (typeof encoding === "object" && encoding !== null) {
    if (isSchema(encoding)) return shapeOfSchema(encoding);
    if (isCoder(encoding)) return { type: "coder", values: [describeCoder(encoding)] };
  }
  throw new BeamlineError(
    "invalid-pipeline",
    `state.${kind} takes a zod schema, a coder or nothing; got ${describeKind(encoding)}. State starts empty.`,
  );
}
