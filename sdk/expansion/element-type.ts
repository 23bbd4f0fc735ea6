import type { ZodObject, output as ZodOutput, ZodUnknown } from "zod";
import type { Coder } from "../coders/coder.js";
import { describeCoder, isStandardCoder } from "../coders/coder-traits.js";
import { isCoder } from "../coders/require-coder.js";
import { rowCoderFor } from "../coders/rows/row-coder.js";
import { describeKind, inStep, invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import { addIdentity } from "../transforms/do-fn.js";
import { standardWindowFn } from "../windowing/window-fn.js";

/**
 * What the elements that come from another SDK are: rows of a zod object, matched by field name; values of a standard
 * coder from `coders`; or `z.unknown()`, for whatever that SDK sends.
 */
export type ElementType = ZodObject | ZodUnknown | Coder<unknown>;

/** The TypeScript type of an `ElementType`'s elements. */
export type ElementOf<Type> = Type extends ZodObject ? ZodOutput<Type> : Type extends Coder<infer T> ? T : unknown;

/** A collection that holds another SDK's elements as they came, with no declared type. */
type UndeclaredNode = CollectionNode & { foreign?: CollectionNode };

const ADVICE = "Add .withSchema(z.object(...)), or .withCoder(...) with a standard coder such as coders.string.";

/** The coder that `type` stands for; undefined for `z.unknown()`. `role` names it in errors: `the output "x"`. */
export function coderOfType(type: ElementType, step: string, role: string): Coder<unknown> | undefined {
  const kind = (type as Partial<ZodObject> | undefined)?._zod?.def.type as string | undefined;
  if (kind === "unknown") return undefined;
  if (kind === "object") {
    return inStep(step, `has a schema for ${role} that is no Beam row.`, () => rowCoderFor(type as ZodObject));
  }
  if (isCoder(type) && isStandardCoder(type)) return type;
  const got = kind ? `z.${kind}()` : isCoder(type) ? describeCoder(type) : describeKind(type);
  throw invalidStep(step, `needs a z.object(...) or a standard coder such as coders.string for ${role}; got ${got}.`);
}

/** Adds the step that reads `foreign`, whose coder another SDK decides, into a collection of ours. */
export function addArrival(foreign: CollectionNode, name: string): CollectionNode {
  const { coder } = foreign;
  const arrived: UndeclaredNode = addIdentity(foreign, name, { boundary: { input: coder } });
  if (!coder) arrived.foreign = foreign;
  return arrived;
}

/** The collection to hand to another SDK for `node`. One that came from another SDK untouched goes on as it came. */
export function departing(node: UndeclaredNode, step: string, verb: string): CollectionNode {
  if (!standardWindowFn(node.windowing.strategy.windowFn ?? {})) {
    throw invalidStep(
      step,
      `${verb} "${node.id}" to another SDK in custom windows, which that cannot read. Use standard ones.`,
    );
  }
  if (!node.coder && node.foreign) return node.foreign;
  if (node.coder && isStandardCoder(node.coder)) return node;
  const has = node.coder ? `its coder, ${describeCoder(node.coder)}, is not standard` : "it has no schema";
  throw invalidStep(step, `${verb} "${node.id}" to another SDK, but ${has}. ${ADVICE}`);
}
