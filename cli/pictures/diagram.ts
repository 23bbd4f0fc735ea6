import { decodeMessage } from "../../proto/codec.js";
import type { Components, Pipeline, PTransform } from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { JobMetrics } from "../../runner-bridge/job-metrics.js";
import type { RewriteNote } from "../../runner-bridge/rewrites/pipeline-editor.js";
import { defaultCoder } from "../../sdk/coders/default-coder.js";
import { decodeFromBytes } from "../../sdk/coders/encoding.js";
import { EXTERNAL_URN, type ExternalDeclaration } from "../../sdk/expansion/external-step.js";
import { ENVIRONMENT_ID } from "../../sdk/graph/to-proto.js";

/** A step in a picture, or a composite with the steps inside it. */
export interface Box {
  /** Letters and digits only, so that every format can use it as it is. */
  readonly id: string;
  readonly title: string;
  readonly remarks: readonly string[];
  /** Who does the work: our harness, the runner itself, or another SDK. */
  readonly kind: "step" | "runner" | "foreign";
  /** Why a rewrite changed it. */
  readonly notes: readonly string[];
  /** Present on a composite. */
  readonly parts?: readonly Box[];
}

/** A collection on its way from one box to another. */
export interface Arrow {
  readonly from: string;
  readonly to: string;
  readonly label: string;
  readonly isSideInput: boolean;
}

/** A pipeline as a user thinks of it: without the small steps that the SDK adds around theirs. */
export interface Diagram {
  readonly boxes: readonly Box[];
  readonly arrows: readonly Arrow[];
}

/** What to show beside the steps. */
export interface Annotations {
  readonly notes?: readonly RewriteNote[];
  readonly metrics?: JobMetrics;
}

const RUNNER_STEPS: readonly (string | undefined)[] = [
  TRANSFORM_URNS.groupByKey,
  TRANSFORM_URNS.combinePerKey,
  TRANSFORM_URNS.reshuffle,
  TRANSFORM_URNS.flatten,
];

/** Lays out what a picture of `pipeline` holds. */
export function diagramOf(pipeline: Pipeline, { notes = [], metrics }: Annotations = {}): Diagram {
  const components = pipeline.components ?? {};
  const { transforms = {} } = components;
  const names = new Set(Object.values(transforms).map(({ uniqueName }) => uniqueName));
  const ownerOf = (name: string): string | undefined =>
    [...name.matchAll(/:/g)].map(({ index }) => name.slice(0, index)).find((owner) => names.has(owner));
  const isFolded = ({ uniqueName = "" }: PTransform): boolean => {
    const owner = ownerOf(uniqueName);
    return owner !== undefined && !uniqueName.slice(owner.length).includes("/");
  };

  /** What is drawn as one box, and the steps folded into one, which have no id. */
  const units: { readonly transform: PTransform; readonly id?: string }[] = [];
  let count = 0;
  function boxesOf(ids: readonly string[], scope: string): Box[] {
    return ids.flatMap((transformId): Box[] => {
      const transform = transforms[transformId] ?? {};
      const { uniqueName: name = transformId, subtransforms = [], spec } = transform;
      if (isFolded(transform)) {
        units.push({ transform });
        return [];
      }
      const id = `n${count++}`;
      const title = name.startsWith(scope) ? name.slice(scope.length) : name;
      const reasons = notes.filter(({ step }) => step === name || ownerOf(step) === name).map(({ reason }) => reason);
      const common = { id, title, notes: [...new Set(reasons)] };
      const language = languageOf(transform, components);
      if (subtransforms.length > 0 && !language && !RUNNER_STEPS.includes(spec?.urn)) {
        return [{ ...common, kind: "step", remarks: [], parts: boxesOf(subtransforms, `${name}/`) }];
      }
      units.push({ transform, id });
      const kind = language ? "foreign" : RUNNER_STEPS.includes(spec?.urn) ? "runner" : "step";
      return [
        {
          ...common,
          kind,
          remarks: [language, ...featuresOf(transform), figuresOf(name, metrics)].filter((it) => !!it) as string[],
        },
      ];
    });
  }
  const boxes = boxesOf(pipeline.rootTransformIds ?? [], "");

  const producers = new Map(
    units.flatMap((unit) => Object.entries(unit.transform.outputs ?? {}).map(([tag, id]) => [id, { ...unit, tag }])),
  );
  function originsOf(collection: string): { from: string; tag: string }[] {
    const { id, tag = "", transform } = producers.get(collection) ?? {};
    if (id) return [{ from: id, tag: Object.keys(transform?.outputs ?? {}).length > 1 && tag !== "main" ? tag : "" }];
    return Object.values(transform?.inputs ?? {}).flatMap(originsOf);
  }
  const arrows = units.flatMap(({ transform, id: to }) =>
    Object.entries(transform.inputs ?? {}).flatMap(([input, collection]) => {
      const isSideInput = Object.hasOwn(parDoOf(transform).sideInputs ?? {}, input);
      return to
        ? originsOf(collection).map(({ from, tag }) => ({ from, to, isSideInput, label: isSideInput ? input : tag }))
        : [];
    }),
  );
  return { boxes, arrows: [...new Map(arrows.map((arrow) => [JSON.stringify(arrow), arrow])).values()] };
}

function parDoOf({ spec }: PTransform): ReturnType<typeof decodeMessage<"ParDoPayload">> {
  return spec?.urn === TRANSFORM_URNS.parDo ? decodeMessage("ParDoPayload", spec.payload) : {};
}

function featuresOf(transform: PTransform): string[] {
  const { stateSpecs, timerFamilySpecs, restrictionCoderId } = parDoOf(transform);
  const listed = (label: string, specs = {}): string[] => {
    const names = Object.keys(specs).filter((name) => !name.startsWith("beamline-"));
    return names.length > 0 ? [`${label}: ${names.join(", ")}`] : [];
  };
  return [
    ...listed("state", stateSpecs),
    ...listed("timers", timerFamilySpecs),
    ...(restrictionCoderId ? ["splittable"] : []),
  ];
}

function figuresOf(name: string, metrics: JobMetrics | undefined): string {
  const { elements, millis } = metrics?.steps.find(({ step }) => step === name) ?? {};
  const shown = [
    elements !== undefined && `${elements.toLocaleString("en")} out`,
    millis && `${millis.toLocaleString("en")} ms`,
  ];
  return shown.filter(Boolean).join(", ");
}

/** The language of a step that is wholly another SDK's. */
function languageOf(transform: PTransform, components: Components): string | undefined {
  const leavesOf = (it: PTransform = {}): PTransform[] =>
    it.subtransforms?.length ? it.subtransforms.flatMap((id) => leavesOf(components.transforms?.[id])) : [it];
  if (transform.spec?.urn === EXTERNAL_URN) {
    const { service, call } = decodeFromBytes(
      defaultCoder,
      transform.spec.payload ?? new Uint8Array(),
    ) as ExternalDeclaration;
    if (call.kind === "python" || (typeof service === "object" && "python" in service)) return "Python";
    return call.kind === "java" || typeof service === "object" ? "Java" : "another SDK";
  }
  const environments = leavesOf(transform).flatMap(({ environmentId }) => environmentId || []);
  const [first] = environments;
  if (first === undefined || environments.includes(ENVIRONMENT_ID)) return undefined;
  const base = components.environments?.[first]?.capabilities?.find((urn) => urn.startsWith("beam:version:sdk_base:"));
  return ["Java", "Python", "Go"].find((language) => base?.includes(`beam_${language.toLowerCase()}`)) ?? "another SDK";
}

/** Breaks a note into lines that fit beside a box. */
export function wrapped(text: string): string[] {
  return (text.match(/\S.{0,42}(?=\s|$)|\S+/g) ?? []).map((line) => line.trim());
}
