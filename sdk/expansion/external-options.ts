import type { PCollection, Root, Transform } from "../pcollection.js";
import type { StepOptions } from "../steps/par-do.js";
import type { WindowFn } from "../windowing/window-fn.js";
import type { ElementOf, ElementType } from "./element-type.js";

/** A Java service that Beamline fetches with Maven, starts and stops. */
export interface MavenService {
  /**
   * Libraries as `group:artifact:version`, beside Beam's expansion service itself. For Beam's own, leave the version
   * out. `exclusions` are `group:artifact` pairs, with `*` for any.
   */
  readonly maven: readonly (string | { readonly coordinates: string; readonly exclusions: readonly string[] })[];
  /** Your own jars, or folders of classes. */
  readonly classPath?: readonly string[];
}

/** A Java service in one jar, which holds Beam's expansion service too. */
export interface JarService {
  /** The jar's path. */
  readonly jar: string;
}

/** A Python service that Beamline installs into a cached virtual environment, starts and stops. */
export interface PythonService {
  /** Requirements as pip takes them, beside `apache-beam` itself. */
  readonly python: readonly string[];
  /** A Python that has everything already, so nothing is installed. The default is `BEAMLINE_PYTHON`. */
  readonly interpreter?: string;
}

/** Who expands a transform: the `host:port` of a running service, or one to start. Equal ones share a process. */
export type ExpansionService = string | MavenService | JarService | PythonService;

/** Where another SDK's steps run, instead of where their service suggests. */
export type ExternalEnvironment =
  { readonly workerPool: string } | { readonly workerImage: string } | { readonly workerCommand: string };

/** What to know about another SDK's transform before its service has been asked. */
export interface ExternalOptions extends StepOptions {
  /** Who expands it. Java and Python transforms default to a service that has only Beam. */
  readonly service?: ExpansionService;
  /** The type of its one output. Without this or `outputs`, elements are read as they come. */
  readonly output?: ElementType;
  /** The types of the outputs to use, by tag. The result is then an object of collections; `{}` suits a sink. */
  readonly outputs?: Readonly<Record<string, ElementType>>;
  /** Whether its outputs have no end although its inputs do, as with a read from a queue. */
  readonly unbounded?: boolean;
  /** The windows of its outputs, if it changes them. */
  readonly windows?: WindowFn;
  /** Where its steps run. By default, where the service suggests. */
  readonly environment?: ExternalEnvironment;
}

/** What another SDK's transform can be applied to. For several inputs, call it with an object of them by tag. */
export type ExternalInput = Root | PCollection<unknown> | Readonly<Record<string, PCollection<unknown>>>;

/** Another SDK's transform, with the outputs that `Options` declares. */
export type ExternalTransform<Options, Undeclared = unknown> = Transform<
  ExternalInput,
  Options extends { readonly outputs: infer Outputs }
    ? { readonly [Tag in keyof Outputs]: PCollection<ElementOf<Outputs[Tag]>> }
    : PCollection<Options extends { readonly output: infer Output } ? ElementOf<Output> : Undeclared>
>;
