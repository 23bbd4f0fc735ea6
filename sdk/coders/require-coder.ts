import { wrongArgument } from "../arguments.js";
import type { Coder } from "./coder.js";

/** Whether `value` is a coder. Having `encode` proves nothing: so do a zod schema and what `coders.custom` takes. */
export function isCoder(value: unknown): value is Coder<unknown> {
  const { urn, components } = Object(value) as Partial<Coder<unknown>>;
  return typeof urn === "string" && Array.isArray(components);
}

/** `coder`, if it is one. */
export function requireCoder<T>(coder: Coder<T>, option: string, step?: string): Coder<T> {
  if (isCoder(coder)) return coder;
  const wanted = "one of coders, such as coders.string, coders.row(zodObject) or coders.custom({ ... })";
  throw wrongArgument(coder, option, wanted, step);
}
