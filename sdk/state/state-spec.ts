import type { StateSpec as StateSpecProto } from "../../proto/messages.js";
import type { AddCoder } from "../steps/definition.js";

declare const HANDLE: unique symbol;

/** A piece of per-key, per-window state, from `state`. `Handle` is what the step finds in `context.state`. */
export interface StateSpec<Handle> {
  readonly [HANDLE]?: Handle;
  /** @internal */
  toProto(addCoder: AddCoder): StateSpecProto;
}

/** What `context.state` holds for the declared state. */
export type StateHandles<Specs> = {
  readonly [Name in keyof Specs]: Specs[Name] extends StateSpec<infer Handle> ? Handle : never;
};
