import { WINDOW_URNS } from "../../proto/urns.js";
import { partOf } from "../stage-coders.js";
import { CombineTable, tableCapacity } from "./combine-table.js";
import type { Operator, OperatorSite, Pending } from "./operator.js";
import { combineStepOf } from "./payloads.js";
import { SessionTable } from "./session-table.js";

/** Combines each key's values within a bundle, before the shuffle. A full table is emitted and starts again. */
export function precombine(site: OperatorSite): Operator {
  const { name, fn } = combineStepOf(site);
  const { coders, transform } = site;
  const [input = ""] = Object.values(transform.inputs ?? {});
  const [outputId = ""] = Object.values(transform.outputs ?? {});
  const pairs = coders.element(outputId);
  const { windowFn, mergeStatus, outputTime } = coders.windowing(input);
  const isBounded = site.descriptor.pcollections?.[input]?.isBounded === "BOUNDED";
  const mergesSessions = windowFn?.urn === WINDOW_URNS.session && mergeStatus === "NEEDS_MERGE";
  const Table = isBounded && mergesSessions ? SessionTable : CombineTable;
  const table = new Table(fn, {
    keyCoder: partOf(pairs, 0),
    accumulatorCoder: partOf(pairs, 1),
    outputTime,
    capacity: tableCapacity(site.worker.options),
  });
  const output = site.output();

  async function emitTable(): Promise<void> {
    for (const [pair, header] of table.drain()) {
      const pending = output(pair, header);
      if (pending !== undefined) await pending;
    }
  }

  return {
    name,
    receive(pair, header): Pending {
      table.add((pair as unknown[])[0], (pair as unknown[])[1], header);
      return table.isFull ? emitTable() : undefined;
    },
    finish: emitTable,
  };
}
