import { BeamlineError, describeKind } from "../errors.js";
import type { ExpansionService, ExternalOptions, ExternalTransform } from "./external-options.js";
import { type Configuration, externalTransform } from "./external-step.js";

/** The arguments of a Python transform's constructor. */
export interface PythonArguments {
  /** The positional arguments. */
  readonly args?: readonly unknown[];
  /** The keyword arguments. */
  readonly kwargs?: Configuration;
}

/** How to make a Java transform from its class. */
export interface JavaArguments {
  /** A static method that returns the transform. Without it, the constructor is called. */
  readonly method?: string;
  /** The arguments of that method or constructor. */
  readonly args?: readonly unknown[];
  /** Methods to call on the result in turn, each with its arguments: `[["withLimit", 10]]`. */
  readonly builders?: readonly (readonly [name: string, ...args: unknown[]])[];
}

/** "GenerateSequence" for `beam:schematransform:org.apache.beam:generate_sequence:v1`. Step names rest on this. */
export function labelOf(id: string): string {
  if (typeof id !== "string" || id.trim() === "") {
    throw new BeamlineError("invalid-pipeline", `An external transform needs an identifier; got ${describeKind(id)}.`);
  }
  const last = id.split(/[:.]/).findLast((part) => !/^(v\d+)?$/.test(part)) ?? "";
  const words = last.match(/[A-Za-z0-9]+/g) ?? ["External"];
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
}

/**
 * A transform of another SDK, by its identifier. If the service lists `id` as a schema transform, `config` is checked
 * against that transform's fields. Otherwise `id` is a plain URN, and `config` is sent as a row, or as it is if bytes.
 * The service is asked at submission, after `build`.
 */
export function external<Options extends ExternalOptions & { readonly service: ExpansionService }>(
  id: string,
  config: Configuration | Uint8Array,
  options: Options,
): ExternalTransform<Options, Record<string, unknown>> {
  return externalTransform(labelOf(id), { kind: "named", id, config: config ?? {} }, options ?? {});
}

/**
 * A Python transform by its qualified name, such as `apache_beam.Map`. Python pickles what it has no type for, so give
 * `output` unless the transform declares its own. The default service has only `apache-beam` installed.
 */
export function pythonTransform<Options extends ExternalOptions = Record<never, never>>(
  name: string,
  { args = [], kwargs = {} }: PythonArguments = {},
  options?: Options,
): ExternalTransform<Options> {
  const service = options?.service ?? { python: [] };
  return externalTransform(labelOf(name), { kind: "python", id: name, args, kwargs }, { ...options, service });
}

/** A Java transform by its class name. The default service has only Beam's core library. */
export function javaTransform<Options extends ExternalOptions = Record<never, never>>(
  className: string,
  { method, args = [], builders = [] }: JavaArguments = {},
  options?: Options,
): ExternalTransform<Options> {
  const service = options?.service ?? { maven: [] };
  const call = { kind: "java", id: className, method, args, builders } as const;
  return externalTransform(labelOf(className), call, { ...options, service });
}
