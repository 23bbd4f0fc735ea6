import type { ZodObject, output as ZodOutput } from "zod";
import type { PCollection, Root } from "../pcollection.js";
import type { ElementOf, ElementType } from "./element-type.js";

/** What a served transform gives back: nothing, one collection, or several by tag. */
export type ServedOutput = undefined | PCollection<unknown> | Readonly<Record<string, PCollection<unknown>>>;

/** What `expand` is given for the declared `Input`. */
type InputOf<Input> = unknown extends Input
  ? Root
  : Input extends ElementType
    ? PCollection<ElementOf<Input>>
    : { readonly [Tag in keyof Input]: PCollection<ElementOf<Input[Tag]>> };

type ConfigOf<Config> = Config extends ZodObject
  ? ZodOutput<Config>
  : Config extends "bytes"
    ? Uint8Array
    : Record<string, never>;

/** A transform that pipelines of other SDKs can call. */
export interface ServedTransform<Input = unknown, Config = unknown> {
  /** What discovery shows. */
  readonly description?: string;
  /** The configuration's fields. With `"bytes"`, the transform is a plain URN and gets its payload as it was sent. */
  readonly config?: Config & (ZodObject | "bytes");
  /** The type of its one input, or of several by tag. Without it, the transform is a source and gets the root. */
  readonly input?: Input & (ElementType | Readonly<Record<string, ElementType>>);
  /** The tags of its outputs, for discovery. Default `["output"]`, which is the tag of a lone collection. */
  readonly outputs?: readonly string[];
  /**
   * Adds the steps. Each output needs a schema or a standard coder. Like a pipeline's `build`, this runs again on every
   * worker, and must add the same steps each time.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a sink returns nothing.
  expand(input: InputOf<Input>, config: ConfigOf<Config>): ServedOutput | void;
}

/** Transforms by identifier: what `beamline serve` expects as a file's default export. */
export type ServedTransforms = Readonly<Record<string, ServedTransform>>;

/**
 * Declares transforms to serve, and gives each `expand` the types of its input and configuration. Each can be called as
 * a schema transform or as a plain URN.
 */
export function defineTransforms<Inputs, Configs>(
  transforms: { readonly [Id in keyof Inputs]: { readonly input?: Inputs[Id] } } & {
    readonly [Id in keyof Configs]: { readonly config?: Configs[Id] };
  } & NoInfer<{ readonly [Id in keyof Inputs]: ServedTransform<Inputs[Id], Configs[Id & keyof Configs]> }>,
): ServedTransforms {
  return transforms as ServedTransforms;
}
