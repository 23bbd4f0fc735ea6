import type { ZodType } from "zod";
import type { StateSpec as StateSpecProto } from "../../proto/messages.js";
import type { Coder } from "../coders/coder.js";
import type { CombineFn } from "../combine/combine-fn.js";
import type { AddCoder } from "../steps/definition.js";

declare const HANDLE: unique symbol;

/** The kinds of state, named as in `state`. */
export type StateKind = "value" | "combining" | "bag" | "set" | "map" | "multimap" | "orderedList";

/**
 * How values in state are stored. With none, they go through the default coder. A zod schema also checks them, and on
 * reading fills in or drops the fields that an upgrade has added or removed.
 */
export type StateEncoding<T> = Coder<T> | ZodType<T>;

/** What the harness needs to serve a piece of state. */
export interface StateDeclaration {
  readonly kind: StateKind;
  /** For the members of a set and the keys of a map or multimap. */
  readonly key?: StateEncoding<unknown> | undefined;
  readonly value?: StateEncoding<unknown> | undefined;
  readonly combineFn?: CombineFn<unknown, unknown, unknown>;
}

/** A piece of per-key, per-window state, from `state`. `Handle` is what the step finds in `context.state`. */
export interface StateSpec<Handle> {
  readonly [HANDLE]?: Handle;
  /** @internal */
  readonly declaration: StateDeclaration;
  /** @internal */
  toProto(addCoder: AddCoder): StateSpecProto;
}

/** What `context.state` holds for the declared state. */
export type StateHandles<Specs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends StateSpec<infer Handle> ? Handle : never;
};

/** Tells the two kinds of {@link StateEncoding} apart. */
export function isSchema<T>(encoding: StateEncoding<T>): encoding is ZodType<T> {
  return "_zod" in encoding;
}
