import { encodeMessage } from "../../proto/codec.js";
import type { FunctionSpec, SchemaTransformConfig } from "../../proto/messages.js";
import { EXPANSION_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Configuration, ExternalCall } from "../../sdk/expansion/external-step.js";
import { configurationRow } from "./configuration.js";

const PYTHON_NAMED_URN = "beam:transforms:python:fully_qualified_named";

function numbered(prefix: string, args: readonly unknown[]): Configuration {
  // A row leaves out what is absent, which would shift the arguments after it.
  const gap = args.findIndex((value) => value === null || value === undefined);
  if (gap >= 0) {
    const advice = "Give it a type, as in typed(z.string().nullable(), null).";
    throw new BeamlineError("invalid-pipeline", `Argument ${gap + 1} is ${args[gap]}. ${advice}`);
  }
  return Object.fromEntries(args.map((value, index) => [`${prefix}${index}`, value]));
}

/** What a service is sent for `call`. `listed` is what its discovery said of that identifier, if anything. */
export function callSpec(call: ExternalCall, listed: SchemaTransformConfig | undefined): FunctionSpec {
  if (call.kind === "java") return javaSpec(call);
  if (call.kind === "python") {
    const config = { constructor: call.id, args: numbered("arg", call.args), kwargs: call.kwargs };
    return { urn: PYTHON_NAMED_URN, payload: encodeMessage("ExternalConfigurationPayload", configurationRow(config)) };
  }
  if (call.config instanceof Uint8Array) return { urn: call.id, payload: call.config };
  const { schema, payload } = configurationRow(call.config, listed && (listed.configSchema ?? {}));
  if (!listed) return { urn: call.id, payload: encodeMessage("ExternalConfigurationPayload", { schema, payload }) };
  const configured = { identifier: call.id, configurationSchema: schema, configurationRow: payload };
  return { urn: EXPANSION_URNS.schemaTransform, payload: encodeMessage("SchemaTransformPayload", configured) };
}

function javaSpec({ id, method, args, builders }: Extract<ExternalCall, { kind: "java" }>): FunctionSpec {
  // Java matches a field of such a name to a parameter by position alone.
  const positional = (values: readonly unknown[]) => configurationRow(numbered("ignore", values));
  const { schema, payload } = positional(args);
  return {
    urn: EXPANSION_URNS.javaClassLookup,
    payload: encodeMessage("JavaClassLookupPayload", {
      className: id,
      constructorMethod: method,
      constructorSchema: schema,
      constructorPayload: payload,
      builderMethods: builders.map(([name, ...values]) => ({ name, ...positional(values) })),
    }),
  };
}
