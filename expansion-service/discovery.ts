import type { SchemaTransformConfig } from "../proto/messages.js";
import { BeamlineError, messageOf } from "../sdk/errors.js";
import type { ServedTransforms } from "../sdk/expansion/define-transforms.js";
import { configSchemaOf } from "../sdk/expansion/served-config.js";
import { declaredInputs, LONE_TAGS } from "../sdk/expansion/served-graph.js";

/** What discovery answers: every transform but those that take bytes. Fails if a configuration is no Beam row. */
export function describeTransforms(transforms: ServedTransforms): Record<string, SchemaTransformConfig> {
  const configurable = Object.entries(transforms).filter(([, { config }]) => config !== "bytes");
  return Object.fromEntries(
    configurable.map(([id, served]): [string, SchemaTransformConfig] => {
      try {
        return [
          id,
          {
            description: served.description,
            configSchema: configSchemaOf(served),
            inputPcollectionNames: Object.keys(declaredInputs(served).types),
            outputPcollectionNames: [...(served.outputs ?? [LONE_TAGS.output])],
          },
        ];
      } catch (cause) {
        throw new BeamlineError("invalid-pipeline", `The transform "${id}" cannot be served. ${messageOf(cause)}`, {
          cause,
        });
      }
    }),
  );
}
