import { getHeapStatistics } from "node:v8";
import { WINDOW_URNS } from "../../proto/urns.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { withoutLengthPrefix } from "../../sdk/coders/composite-coders.js";
import { numberOption } from "../pipeline-options.js";
import { CombineTable } from "./combine-table.js";
import type { Operator, OperatorSite, Pending } from "./operator.js";
import { combineStepOf } from "./payloads.js";
import { SessionTable } from "./session-table.js";

/** A larger table saves little more of the shuffle, and makes each garbage collection longer. */
const LARGEST_TABLE_BYTES = 64 * 2 ** 20;
/** A worker runs several tables at once. */
const SHARE_OF_HEAP = 1 / 10;

/** Combines each key's values within a bundle, before the shuffle. A full table is emitted and starts again. */
export function precombine(site: OperatorSite): Operator {
  const { name, fn } = combineStepOf(site);
  const { coders, transform } = site;
  const [input = ""] = Object.values(transform.inputs ?? {});
  const heapShare = Math.min(LARGEST_TABLE_BYTES, getHeapStatistics().heap_size_limit * SHARE_OF_HEAP);
  const [outputId = ""] = Object.values(transform.outputs ?? {});
  const pairParts = withoutLengthPrefix(coders.element(outputId)).components;
  const { windowFn, mergeStatus, outputTime } = coders.windowing(input);
  const isBounded = site.descriptor.pcollections?.[input]?.isBounded === "BOUNDED";
  const mergesSessions = windowFn?.urn === WINDOW_URNS.session && mergeStatus === "NEEDS_MERGE";
  const Table = isBounded && mergesSessions ? SessionTable : CombineTable;
  const table = new Table(fn, {
    keyCoder: pairParts[0] as Coder<unknown>,
    accumulatorCoder: pairParts[1] as Coder<unknown>,
    outputTime,
    capacity: numberOption(site.worker.options, "beamline_precombine_bytes", heapShare),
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
