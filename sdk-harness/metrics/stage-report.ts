import type { MonitoringInfo } from "../../proto/messages.js";
import { METRIC_LABELS, METRIC_TYPE_URNS, METRIC_URNS } from "../../proto/urns.js";
import { encodeToBytes } from "../../sdk/coders/encoding.js";
import { doubleCoder, intCoder, iterableCoder } from "../../sdk/coders/standard.js";
import { CELLS } from "../bundles/flow.js";
import type { Stage, StageNode } from "../bundles/stage.js";
import { DataSource } from "../operators/data-source.js";

/** Everything measured in a stage since its bundle began. Counts of zero are left out, to keep small bundles cheap. */
export function reportStage({ nodes, tallies, flow }: Stage): MonitoringInfo[] {
  const infos = nodes.flatMap((node) => reportNode(node, flow.cells[CELLS.times + node.index] ?? 0));
  for (const [collectionId, { count }] of tallies) {
    if (count > 0) infos.push(sum(METRIC_URNS.elementCount, { [METRIC_LABELS.pcollection]: collectionId }, count));
  }
  return infos;
}

function reportNode({ transformId, operator, metrics }: StageNode, millis: number): MonitoringInfo[] {
  const labels = { [METRIC_LABELS.transform]: transformId };
  const infos = metrics.report();
  if (operator instanceof DataSource) infos.push(sum(METRIC_URNS.dataChannelReadIndex, labels, operator.index));
  if (millis > 0) infos.push(sum(METRIC_URNS.processBundleMsecs, labels, millis));
  const progress = operator.progress?.();
  if (progress) {
    infos.push(work(METRIC_URNS.workCompleted, labels, progress.completed));
    infos.push(work(METRIC_URNS.workRemaining, labels, progress.remaining));
  }
  return infos;
}

function sum(urn: string, labels: Record<string, string>, value: number): MonitoringInfo {
  return { urn, type: METRIC_TYPE_URNS.sumInt64, labels, payload: encodeToBytes(intCoder, value) };
}

function work(urn: string, labels: Record<string, string>, amount: number): MonitoringInfo {
  return { urn, type: METRIC_TYPE_URNS.progress, labels, payload: encodeToBytes(iterableCoder(doubleCoder), [amount]) };
}
