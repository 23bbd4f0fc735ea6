import type {
  Components,
  Environment,
  ExpansionRequest,
  ExpansionResponse,
  Pipeline,
  PTransform,
} from "../proto/messages.js";
import { codersWithin } from "../runner-bridge/expansion/expansion-request.js";
import { CALLER_URN, type ServedGraph } from "../sdk/expansion/served-graph.js";
import { ENVIRONMENT_ID } from "../sdk/graph/to-proto.js";

const pick = <T>(table: Readonly<Record<string, T>>, ids: readonly (string | undefined)[]): Record<string, T> =>
  Object.fromEntries(Object.entries(table).filter(([id]) => ids.includes(id)));

/** `request` with only the components that its inputs need. Java sends its whole pipeline, and steps carry the request. */
export function essentialRequest({ namespace, transform = {}, components = {} }: ExpansionRequest): ExpansionRequest {
  const pcollections = pick(components.pcollections ?? {}, Object.values(transform.inputs ?? {}));
  const inputs = Object.values(pcollections);
  const windowingStrategies = pick(
    components.windowingStrategies ?? {},
    inputs.map(({ windowingStrategyId }) => windowingStrategyId),
  );
  const coders = codersWithin(components.coders ?? {}, [
    ...inputs.map(({ coderId }) => coderId),
    ...Object.values(windowingStrategies).map(({ windowCoderId }) => windowCoderId),
  ]);
  const { uniqueName, spec } = transform;
  return {
    namespace,
    transform: { uniqueName, spec, inputs: transform.inputs },
    components: { pcollections, windowingStrategies, coders },
  };
}

/**
 * Turns a served transform's pipeline into the answer to `request`. The stand-ins give way to the caller's collections,
 * and every id of ours gets the namespace, without which Python drops a component in silence. Coder ids, which payloads
 * hold too, have it already.
 */
export function expansionResponse(
  request: ExpansionRequest,
  pipeline: Pipeline,
  inputs: ServedGraph["inputs"],
  environment: Environment,
): ExpansionResponse {
  const { namespace = "", components: callers = {} } = request;
  const {
    transforms = {},
    pcollections = {},
    windowingStrategies = {},
    coders,
    environments,
  } = pipeline.components ?? {};
  const own = (id: string): string => namespace + id;
  const optional = (id: string | undefined): string | undefined => id && own(id);
  const collections = (ids: Readonly<Record<string, string>> = {}): Record<string, string> =>
    Object.fromEntries(Object.entries(ids).map(([tag, id]) => [tag, inputs.get(id) ?? own(id)]));
  const renamed = <T>(
    table: Readonly<Record<string, T>>,
    keep: (id: string) => boolean,
    change: (part: T) => T,
  ): Record<string, T> =>
    Object.fromEntries(Object.entries(table).flatMap(([id, part]) => (keep(id) ? [[own(id), change(part)]] : [])));
  const isStep = (id: string): boolean => transforms[id]?.spec?.urn !== CALLER_URN;
  const reader = Object.values(transforms).find(({ spec, inputs }) => spec?.urn === CALLER_URN && inputs);
  const always = (): boolean => true;

  const step = (transform: PTransform): PTransform => ({
    ...transform,
    inputs: collections(transform.inputs),
    outputs: collections(transform.outputs),
    subtransforms: transform.subtransforms?.map(own),
    environmentId: optional(transform.environmentId),
  });
  const components: Components = {
    transforms: renamed(transforms, isStep, step),
    pcollections: {
      ...renamed(
        pcollections,
        (id) => !inputs.has(id),
        (each) => ({ ...each, windowingStrategyId: optional(each.windowingStrategyId) }),
      ),
      ...callers.pcollections,
    },
    windowingStrategies: {
      ...renamed(windowingStrategies, always, (each) => ({ ...each, environmentId: optional(each.environmentId) })),
      ...callers.windowingStrategies,
    },
    coders: { ...coders, ...callers.coders },
    environments: renamed({ ...environments, [ENVIRONMENT_ID]: environment }, always, (each) => each),
  };
  return {
    components,
    transform: {
      uniqueName: request.transform?.uniqueName,
      subtransforms: pipeline.rootTransformIds?.filter(isStep).map(own),
      inputs: request.transform?.inputs,
      outputs: collections(reader?.inputs),
    },
    requirements: pipeline.requirements,
  };
}
