import { inspect } from "node:util";
import { nameList } from "../arguments.js";
import { invalidStep } from "../errors.js";
import type { CollectionNode } from "../graph/nodes.js";
import type { ElementContext } from "../steps/context.js";
import { Emission } from "../steps/emission.js";
import { addDoFn } from "./do-fn.js";

/** Adds a step that sends each element to the part that `choose` names. */
export function addPartition(
  input: CollectionNode,
  name: string,
  parts: readonly string[],
  choose: (element: unknown, context: ElementContext) => unknown,
): Record<string, CollectionNode> {
  // The prefix leaves every name free for a part, "main" included.
  const tags = new Map<unknown, string>(
    nameList(parts, "its first argument", name).map((part) => [part, `part-${part}`]),
  );
  const route = (element: unknown, part: unknown): Emission[] => {
    const tag = tags.get(part);
    if (tag !== undefined) return [new Emission(element, tag, undefined)];
    throw invalidStep(name, `chose the part ${inspect(part)}, which is none of ${parts.join(", ")}.`);
  };
  const outputs = addDoFn(input, name, {
    outputs: Object.fromEntries([...tags.values()].map((tag) => [tag, { coder: input.coder }])),
    process(element: unknown, context: ElementContext) {
      const part = choose(element, context);
      return typeof part === "string" ? route(element, part) : Promise.resolve(part).then((it) => route(element, it));
    },
  });
  return Object.fromEntries([...tags].map(([part, tag]) => [part, outputs[tag]]));
}
