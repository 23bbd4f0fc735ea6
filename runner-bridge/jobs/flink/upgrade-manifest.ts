import { decodeMessage } from "../../../proto/codec.js";
import type { Components, FieldType, Pipeline, PTransform, Schema } from "../../../proto/messages.js";
import { CODER_URNS, TRANSFORM_URNS } from "../../../proto/urns.js";
import { type StateDescription, stateDescriptionOf } from "../../../sdk/state/state-description.js";

const MANIFEST_VERSION = 1;

/** How values are laid out in bytes: a coder, or the type of a row's field. */
export interface Layout {
  /** A coder's URN, or a field's type. */
  readonly type: string;
  /** Set on a row's fields, which are its parts, in the order of their encoding. */
  readonly name?: string;
  readonly nullable?: boolean;
  /** A coder's payload, in base64. */
  readonly payload?: string;
  readonly parts?: readonly Layout[];
}

/** A step for which the runner keeps something in a savepoint. */
export interface HoldingStep {
  readonly kind: "stateful" | "splittable" | "grouping" | "buffering";
  /** Flink finds a stage's state by these two. */
  readonly input: string;
  readonly environment?: string;
  /** The kind of window, with its coder as a part. */
  readonly window: Layout;
  readonly key?: Layout;
  /** The elements, or the values of pairs, if the runner holds any. */
  readonly value?: Layout;
  readonly restriction?: Layout;
  /** `null` for state of which only the name is known. */
  readonly state?: Readonly<Record<string, StateDescription | null>>;
  readonly timers?: readonly string[];
}

/** What a later version of a pipeline must know of a savepoint. It is stored as JSON, so its form is for ever. */
export interface UpgradeManifest {
  readonly version: typeof MANIFEST_VERSION;
  readonly steps: Readonly<Record<string, HoldingStep>>;
}

/** Records the steps of a pipeline that hold state, as they are submitted. */
export function manifestOf({ components = {} }: Pipeline): UpgradeManifest {
  const steps = Object.values(components.transforms ?? {}).flatMap((transform) => {
    const step = holdingStep(transform, components);
    return step ? [[transform.uniqueName ?? "", step] as const] : [];
  });
  return { version: MANIFEST_VERSION, steps: Object.fromEntries(steps) };
}

/** Reads a stored manifest. What it throws continues a sentence about the file. */
export function parseManifest(text: string): UpgradeManifest {
  const manifest: Partial<UpgradeManifest> | null = JSON.parse(text);
  if (typeof manifest?.version === "number" && manifest.version > MANIFEST_VERSION) {
    throw new Error("it was written by a newer Beamline.");
  }
  const steps = manifest?.steps && Object.values(manifest.steps);
  if (manifest?.version !== MANIFEST_VERSION || !steps?.every((step) => step?.kind && step.window)) {
    throw new Error("it does not list a pipeline's steps.");
  }
  return manifest as UpgradeManifest;
}

function holdingStep(
  { spec, inputs = {}, environmentId = "" }: PTransform,
  components: Components,
): HoldingStep | undefined {
  const isGrouping = spec?.urn === TRANSFORM_URNS.groupByKey;
  if (!isGrouping && spec?.urn !== TRANSFORM_URNS.parDo) return undefined;
  const parDo = isGrouping ? {} : decodeMessage("ParDoPayload", spec?.payload);
  const { sideInputs = {}, stateSpecs = {}, timerFamilySpecs = {}, restrictionCoderId } = parDo;
  const [, inputId = ""] = Object.entries(inputs).find(([tag]) => !(tag in sideInputs)) ?? [];
  const { uniqueName = inputId, coderId, windowingStrategyId = "" } = components.pcollections?.[inputId] ?? {};
  const element = coderLayout(coderId, components);
  const [key, value] = element.parts ?? [];
  const { windowFn, windowCoderId } = components.windowingStrategies?.[windowingStrategyId] ?? {};
  const window = { type: windowFn?.urn ?? "", parts: [coderLayout(windowCoderId, components)] };
  if (isGrouping) return { kind: "grouping", input: uniqueName, window, key, value };

  const stage = { input: uniqueName, environment: components.environments?.[environmentId]?.urn, window };
  if (restrictionCoderId) {
    return { kind: "splittable", ...stage, value: element, restriction: coderLayout(restrictionCoderId, components) };
  }
  const timers = Object.keys(timerFamilySpecs).sort();
  const states = Object.entries(stateSpecs).map(([name, state]) => [
    name,
    stateDescriptionOf(state, components.coders) ?? null,
  ]);
  // Elements wait in the runner for a side input to be ready, or for the checkpoint that makes them stable.
  const buffers = parDo.requiresStableInput || Object.keys(sideInputs).length > 0;
  if (states.length + timers.length === 0) return buffers ? { kind: "buffering", ...stage, value: element } : undefined;
  return { kind: "stateful", ...stage, key, ...(buffers && { value }), state: Object.fromEntries(states), timers };
}

function coderLayout(id: string | undefined, components: Components): Layout {
  const { spec: { urn = "", payload } = {}, componentCoderIds = [] } = components.coders?.[id ?? ""] ?? {};
  if (urn === CODER_URNS.row) return rowLayout(decodeMessage("Schema", payload));
  // The payload of a standard coder says how to read a value, and never changes its bytes.
  const telling = payload?.length && !urn.startsWith("beam:coder:");
  return {
    type: urn,
    ...(telling && { payload: Buffer.from(payload).toString("base64") }),
    ...(componentCoderIds.length > 0 && { parts: componentCoderIds.map((part) => coderLayout(part, components)) }),
  };
}

function rowLayout({ fields = [], encodingPositionsSet }: Schema): Layout {
  const ordered = encodingPositionsSet
    ? fields.toSorted((a, b) => (a.encodingPosition ?? 0) - (b.encodingPosition ?? 0))
    : fields;
  return { type: "row", parts: ordered.map(({ name, type }) => ({ name, ...fieldLayout(type) })) };
}

function fieldLayout(field: FieldType = {}): Layout {
  const { atomicType = "UNSPECIFIED", arrayType, iterableType, mapType, rowType, logicalType } = field;
  const nullable = field.nullable ? { nullable: true } : {};
  if (rowType) return { ...rowLayout(rowType.schema ?? {}), ...nullable };
  const list = arrayType ?? iterableType;
  if (list) return { type: "array", ...nullable, parts: [fieldLayout(list.elementType)] };
  if (mapType) return { type: "map", ...nullable, parts: [mapType.keyType, mapType.valueType].map(fieldLayout) };
  if (logicalType)
    return { type: logicalType.urn ?? "", ...nullable, parts: [fieldLayout(logicalType.representation)] };
  return { type: atomicType, ...nullable };
}
