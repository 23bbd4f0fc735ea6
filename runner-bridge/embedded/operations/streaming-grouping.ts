import { bytesOf } from "../storage/pages.js";
import { type Channel, ElementCursor } from "./channel.js";
import { GroupWriter } from "./group-writer.js";
import type { Operation, Surroundings } from "./operation.js";
import { TriggeredGroups } from "./triggered-groups.js";

/** Groups a stream, and gives out each pane as its trigger fires. */
export function streamingGrouping(
  name: string,
  input: Channel,
  output: Channel,
  surroundings: Surroundings,
): Operation {
  const { clock, spool, metrics } = surroundings;
  const writer = new GroupWriter(output, spool);
  const groups = new TriggeredGroups(
    input.format.strategy,
    clock,
    ({ key, state, values, count }, { timestamp, pane }) => {
      writer.begin({ timestamp, windows: [state.window], pane }, bytesOf(key), 0, key.length, count);
      writer.bytes.writeRaw(values.view());
    },
  );
  input.subscribe((block) => {
    metrics.countDropped(name, groups.addAll(new ElementCursor(input.format, block.read()), true));
    writer.flush();
  });
  return {
    name,
    inputs: [input],
    outputs: [output],
    advance(isUpstreamIdle) {
      groups.advance(input.watermark, isUpstreamIdle);
      writer.flush();
      output.advanceTo(groups.outputWatermark);
    },
    alarm: () => groups.alarm(),
  };
}
