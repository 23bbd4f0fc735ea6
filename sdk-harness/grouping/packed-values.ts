import { decodeMessage } from "../../proto/codec.js";
import { ByteReader } from "../../sdk/coders/byte-reader.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { coderFromProto } from "../../sdk/coders/coder-proto.js";
import { checkPair } from "../../sdk/coders/composite-coders.js";
import { checkCount } from "../../sdk/coders/iterable-coders.js";
import { intCoder } from "../../sdk/coders/standard.js";
import type { CombineFn } from "../../sdk/combine/combine-fn.js";
import { MAIN_TAG } from "../../sdk/steps/definition.js";
import { PACKED_CODER_ID } from "../../sdk/steps/packed-values.js";
import { CombineTable, tableCapacity } from "../operators/combine-table.js";
import type { Operator, OperatorSite } from "../operators/operator.js";
import { parDoPayloadOf } from "../operators/payloads.js";
import { partOf } from "../stage-coders.js";
import { EMPTY_CHAIN, ValueChains } from "./value-chains.js";

/** Holding more values saves little more of the runner's sort. Its buffer doubles, so this is just short of a power of two. */
const MAX_HELD_BYTES = 63 * 2 ** 20;

/** Values of no bytes would never fill a block, and a reader refuses a count that is far beyond its bytes. */
const MAX_BLOCK_VALUES = 4096;

/** Turns `[key, value]` pairs into fewer `[key, block]` pairs, in the same windows. */
export function packValues(site: OperatorSite, maxValues: number = MAX_BLOCK_VALUES): Operator {
  const input = site.transform.inputs?.[MAIN_TAG] ?? "";
  const pairs = site.coders.element(input);
  const chains = new ValueChains(packedCoder(site, parDoPayloadOf(site).doFn?.payload, partOf(pairs, 1)));
  const capacity = tableCapacity(site.worker.options);
  const maxBytes = Math.min(capacity, MAX_HELD_BYTES);
  const chaining: Pick<CombineFn<unknown, number, never>, "create" | "add"> = {
    create: () => EMPTY_CHAIN,
    add: (chain, value) => chains.append(chain, value),
  };
  const table = new CombineTable(chaining as CombineFn<unknown, unknown, unknown>, {
    keyCoder: partOf(pairs, 0),
    accumulatorCoder: intCoder as Coder<unknown>,
    // A block needs the time of one of its values, which is then within all its windows.
    outputTime: site.coders.windowing(input).outputTime === "LATEST_IN_PANE" ? "LATEST_IN_PANE" : "EARLIEST_IN_PANE",
    capacity,
  });
  const output = site.output();

  async function emitBlocks(): Promise<void> {
    for (const [[key, chain], header] of table.drainSlices()) {
      for (const block of chains.blocks(chain as number, maxValues)) {
        const pending = output([key, block], header);
        if (pending !== undefined) await pending;
      }
    }
    chains.reset();
  }

  return {
    worksInCallersName: true,
    receive(pair, header) {
      checkPair(pair);
      table.add(pair[0], pair[1], header);
      return table.isFull || chains.bytes >= maxBytes ? emitBlocks() : undefined;
    },
    async finish() {
      await emitBlocks();
      chains.release();
    },
  };
}

/** Turns `[key, blocks]` into `[key, values]`. */
export function unpackValues(site: OperatorSite): Operator {
  const groups = site.coders.element(site.transform.outputs?.[MAIN_TAG] ?? "");
  const coder = packedCoder(site, parDoPayloadOf(site).doFn?.payload, partOf(partOf(groups, 1), 0));
  const output = site.output();
  return {
    receive(group, header) {
      const [key, blocks] = group as [unknown, readonly Uint8Array[]];
      const values: unknown[] = [];
      for (const block of blocks) readBlock(block, coder, values);
      return output([key, values], header);
    },
  };
}

/** Adds a block's values to `values`, and returns that. */
export function readBlock<T>(block: Uint8Array, coder: Coder<T>, values: T[] = []): T[] {
  const reader = new ByteReader(block);
  for (let left = checkCount(reader.readInt32(), reader); left > 0; left--) values.push(coder.decode(reader));
  reader.expectEnd();
  return values;
}

/** The coder of a block's values. `declared` is the stage's own, which may say how to read their integers and rows. */
export function packedCoder<T>(
  site: OperatorSite,
  payload: Uint8Array | undefined,
  declared?: Coder<unknown>,
): Coder<T> {
  const { coders = {} } = decodeMessage("Components", payload);
  return coderFromProto(PACKED_CODER_ID, coders, site.program.coders, declared);
}
