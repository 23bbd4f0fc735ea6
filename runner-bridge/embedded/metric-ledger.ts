import type { MonitoringInfo } from "../../proto/messages.js";
import { METRIC_LABELS, METRIC_TYPE_URNS, METRIC_URNS } from "../../proto/urns.js";
import { decodeAll, decodeFromBytes, encodeAll, encodeToBytes } from "../../sdk/coders/encoding.js";
import { bigintCoder, intCoder, iterableCoder, stringCoder } from "../../sdk/coders/standard.js";
import { endsWithin } from "../../sdk-harness/time-limit.js";

/** How long a worker gets to say how far it is. One that is in the middle of a long call cannot. */
const PROGRESS_WAIT_MS = 500;

type Merge = (earlier: Uint8Array, later: Uint8Array) => Uint8Array;

function ofIntegers(merge: (earlier: bigint[], later: bigint[]) => bigint[]): Merge {
  return (earlier, later) => {
    const merged = merge(decodeAll(bigintCoder, earlier), decodeAll(bigintCoder, later));
    return encodeAll(
      bigintCoder,
      merged.map((value) => BigInt.asIntN(64, value)),
    );
  };
}

function mergeDistributions(earlier: bigint[], later: bigint[]): bigint[] {
  const [count = 0n, sum = 0n, min = 0n, max = 0n] = earlier;
  const [count2 = 0n, sum2 = 0n, min2 = 0n, max2 = 0n] = later;
  if (count === 0n || count2 === 0n) return count === 0n ? later : earlier;
  const extremes = [min, max, min2, max2].sort((a, b) => Number(a - b));
  return [count + count2, sum + sum2, extremes[0] as bigint, extremes[3] as bigint];
}

const STRINGS = iterableCoder(stringCoder);

/** By a metric's type. For any other, the latest value stands. */
const MERGES: ReadonlyMap<string | undefined, Merge> = new Map<string, Merge>([
  [METRIC_TYPE_URNS.sumInt64, ofIntegers(([a = 0n], [b = 0n]) => [a + b])],
  [METRIC_TYPE_URNS.distributionInt64, ofIntegers(mergeDistributions)],
  [METRIC_TYPE_URNS.latestInt64, ofIntegers((a, b) => ((a[0] ?? 0n) > (b[0] ?? 0n) ? a : b))],
  [
    METRIC_TYPE_URNS.setString,
    (a, b) => encodeToBytes(STRINGS, [...new Set([...decodeFromBytes(STRINGS, a), ...decodeFromBytes(STRINGS, b)])]),
  ],
]);

/** These describe one running bundle, and mean nothing added up. */
const TRANSIENT_URNS: ReadonlySet<string | undefined> = new Set([
  METRIC_URNS.dataChannelReadIndex,
  METRIC_URNS.workCompleted,
  METRIC_URNS.workRemaining,
]);

function addTo(totals: Map<string, MonitoringInfo>, infos: readonly MonitoringInfo[]): void {
  for (const info of infos) {
    if (!info.payload?.length || TRANSIENT_URNS.has(info.urn)) continue;
    const id = JSON.stringify([info.urn, Object.entries(info.labels ?? {}).sort()]);
    const earlier = totals.get(id)?.payload;
    const payload = earlier && MERGES.get(info.type)?.(earlier, info.payload);
    totals.set(id, payload ? { ...info, payload } : info);
  }
}

/** A job's metrics: those of committed bundles, and on request those of the running ones too. */
export class MetricLedger {
  readonly running = new Set<{ progress(): Promise<MonitoringInfo[]> }>();
  private readonly totals = new Map<string, MonitoringInfo>();

  commit(infos: readonly MonitoringInfo[]): void {
    addTo(this.totals, infos);
  }

  /** Counts elements that came after their window had closed, under the name that Beam's Java runners use. */
  countDropped(step: string, count: number): void {
    if (count === 0) return;
    const { transform, namespace, name } = METRIC_LABELS;
    const labels = { [transform]: step, [namespace]: "beamline", [name]: "droppedDueToLateness" };
    const payload = encodeToBytes(intCoder, count);
    this.commit([{ urn: METRIC_URNS.userSumInt64, type: METRIC_TYPE_URNS.sumInt64, labels, payload }]);
  }

  async snapshot(): Promise<MonitoringInfo[]> {
    const reports = new Map<object, MonitoringInfo[]>();
    const asked = [...this.running].map(async (bundle) => reports.set(bundle, await bundle.progress()));
    await endsWithin(PROGRESS_WAIT_MS, Promise.all(asked));
    const totals = new Map(this.totals);
    // A bundle that has committed meanwhile is in the totals already.
    for (const bundle of this.running) addTo(totals, reports.get(bundle) ?? []);
    return [...totals.values()];
  }
}
