import { inspect } from "node:util";
import type { Operator, OperatorSite } from "./operator.js";

/** Lets a runner show elements that it cannot decode: `[nonce, element]` becomes `[nonce, text]`. */
export function elementsToString(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(pair, header) {
      const [nonce, element] = pair as [unknown, unknown];
      return output([nonce, typeof element === "string" ? element : inspect(element)], header);
    },
  };
}
