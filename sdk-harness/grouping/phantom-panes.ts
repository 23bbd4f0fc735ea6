import type { Operator, OperatorSite } from "../operators/operator.js";

/** Drops a group that is empty and yet its window's first pane. The model has none: a window starts with an element. */
export function dropPhantomPanes(site: OperatorSite): Operator {
  const output = site.output();
  return {
    receive(group, header) {
      const [, values] = group as [unknown, readonly unknown[]];
      return header.pane.isFirst && values.length === 0 ? undefined : output(group, header);
    },
  };
}
