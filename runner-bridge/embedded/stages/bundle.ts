import { setImmediate as nextTurn } from "node:timers/promises";
import type {
  DelayedBundleApplication,
  Elements_Timers,
  InstructionResponse,
  MonitoringInfo,
  ProcessBundleDescriptor,
  ProcessBundleRequest_CacheToken,
  ProcessBundleResponse,
  StateRequest,
  StateResponse,
} from "../../../proto/messages.js";
import { TRANSFORM_URNS } from "../../../proto/urns.js";
import { BeamlineError } from "../../../sdk/errors.js";
import { unframeError } from "../../../sdk-harness/error-report.js";
import { reportedFailure } from "../../runner-job.js";
import { boundariesOf } from "../operations/channel.js";
import type { Surroundings } from "../operations/operation.js";
import { SOURCE_ID } from "../plan/stage-descriptor.js";
import type { ElementFormat } from "../plan/wire-coders.js";
import type { Block } from "../storage/spool.js";
import type { BundleListener, Worker } from "../workers/worker.js";

/** What a bundle is to do. */
export interface BundleOrder {
  readonly descriptor: ProcessBundleDescriptor;
  readonly format: ElementFormat;
  /** Runs of whole elements. */
  readonly elements: readonly Uint8Array[];
  /** Those to fire, in order. */
  readonly timers: readonly { readonly family: string; readonly bytes: Uint8Array }[];
  readonly timerFamilies: readonly string[];
  readonly cacheTokens: ProcessBundleRequest_CacheToken[];
  readonly isSource: boolean;
  answerState(request: StateRequest): StateResponse;
}

/** Work that a bundle has given back. */
export interface Remainder {
  /** Whole elements that it did not start. */
  readonly elements: readonly Uint8Array[];
  readonly residuals: readonly DelayedBundleApplication[];
}

/** One attempt at a bundle on a worker. It only gathers what the worker sends: the stage commits that or not. */
export class Bundle implements BundleListener {
  readonly id: string;
  readonly isSource: boolean;
  readonly startedAt = performance.now();
  readonly outputs: { readonly sink: string; readonly block: Block }[] = [];
  readonly timersSet: { readonly family: string; readonly bytes: Uint8Array }[] = [];
  outputBytes = 0;
  private openStreams: number;
  private onStreamsEnded = (): void => {};
  private splitting: Promise<unknown> | undefined;
  private hasResponded = false;
  /** Each element on its own, worked out when first needed, less those that have been given back. */
  private kept: Uint8Array[] | undefined;

  constructor(
    readonly worker: Worker,
    readonly order: BundleOrder,
    private readonly surroundings: Surroundings,
  ) {
    this.id = worker.newInstructionId();
    this.isSource = order.isSource;
    const sinks = Object.values(order.descriptor.transforms ?? {}).filter(
      ({ spec }) => spec?.urn === TRANSFORM_URNS.dataSink,
    );
    this.openStreams = sinks.length + order.timerFamilies.length;
  }

  get elementCount(): number {
    return this.keptElements().length;
  }

  /** Whether `split` may be called. */
  get isSplittable(): boolean {
    return !this.hasResponded && this.splitting === undefined;
  }

  /** Resolves once the worker has sent everything, and every split has been dealt with. */
  async run(midway?: () => Promise<void>): Promise<ProcessBundleResponse> {
    const { worker, id } = this;
    const { descriptor, cacheTokens, elements } = this.order;
    const { clock } = this.surroundings;
    const streamsEnded = new Promise<void>((resolve) => {
      this.onStreamsEnded = resolve;
    });
    worker.bundles.set(id, this);
    worker.prepare(descriptor, clock.isVirtual ? clock.now() : null);
    const responding = worker.request({ processBundle: { processBundleDescriptorId: descriptor.id, cacheTokens } }, id);
    if (midway) await this.sendAround(midway);
    else this.send(elements, true);
    const response = await responding;
    this.hasResponded = true;
    if (response.error) throw workerError(response, descriptor);
    // Output that comes in the response is all the output there is.
    if (this.openStreams > 0 && !response.processBundle?.elements) await streamsEnded;
    await this.splitting;
    worker.bundles.delete(id);
    return response.processBundle ?? {};
  }

  /** Asks the worker to keep only `fraction` of what remains, and passes on what it gives back. */
  split(fraction: number, onRemainder: (remainder: Remainder) => void): Promise<unknown> {
    const kept = this.keptElements();
    const desiredSplits = {
      [SOURCE_ID]: { fractionOfRemainder: fraction, estimatedInputElements: BigInt(kept.length) },
    };
    // A worker that cannot split says so with an error or with nothing, and goes on.
    this.splitting = this.worker
      .request({ processBundleSplit: { instructionId: this.id, desiredSplits } })
      .then(({ processBundleSplit: { channelSplits = [], residualRoots: residuals = [] } = {} }) => {
        this.splitting = undefined;
        const [cut] = channelSplits;
        const elements = cut ? kept.splice(Number(cut.firstResidualElement ?? 0)) : [];
        if (elements.length > 0 || residuals.length > 0) onRemainder({ elements, residuals });
      })
      .catch(this.surroundings.fail);
    return this.splitting;
  }

  async progress(): Promise<MonitoringInfo[]> {
    const response = await this.worker.request({ processBundleProgress: { instructionId: this.id } });
    return response.processBundleProgress?.monitoringInfos ?? [];
  }

  async finalize(): Promise<void> {
    const response = await this.worker.request({ finalizeBundle: { instructionId: this.id } });
    if (response.error) throw workerError(response, this.order.descriptor);
  }

  receiveData(sink: string, bytes: Uint8Array | undefined, isLast: boolean): void {
    if (bytes?.length) this.outputs.push({ sink, block: this.surroundings.spool.keep(bytes) });
    this.outputBytes += bytes?.length ?? 0;
    if (isLast && --this.openStreams === 0) this.onStreamsEnded();
  }

  receiveTimers(family: string, bytes: Uint8Array | undefined, isLast: boolean): void {
    if (bytes?.length) this.timersSet.push({ family, bytes });
    if (isLast && --this.openStreams === 0) this.onStreamsEnded();
  }

  answerState(request: StateRequest): StateResponse {
    return this.order.answerState(request);
  }

  /** Holds back some elements until `midway` is over, so that it is sure to find the bundle running. */
  private async sendAround(midway: () => Promise<void>): Promise<void> {
    const { chaos } = this.surroundings;
    const elements = [...this.keptElements()];
    const first = elements.splice(0, 1 + (chaos?.below(elements.length) ?? 0));
    this.send([Buffer.concat(first)], false);
    for (let turns = chaos?.below(8) ?? 0; turns > 0; turns--) await nextTurn();
    await midway();
    this.send([Buffer.concat(elements)], true);
  }

  private send(elements: readonly Uint8Array[], isLast: boolean): void {
    const { worker, id: instructionId } = this;
    const source = { instructionId, transformId: SOURCE_ID };
    const data = elements.filter(({ length }) => length > 0).map((bytes) => ({ ...source, data: bytes }));
    if (!isLast) {
      worker.sendData({ data });
      return;
    }
    const step = { instructionId, transformId: this.order.descriptor.id };
    const timers: Elements_Timers[] = [
      ...this.order.timers.map(({ family, bytes }) => ({ ...step, timerFamilyId: family, timers: bytes })),
      ...this.order.timerFamilies.map((family) => ({ ...step, timerFamilyId: family, isLast })),
    ];
    worker.sendData({ data: [...data, { ...source, isLast }], timers });
  }

  private keptElements(): Uint8Array[] {
    this.kept ??= this.order.elements.flatMap((bytes) => {
      const boundaries = boundariesOf(this.order.format, bytes);
      return boundaries.slice(1).map((end, index) => bytes.subarray(boundaries[index], end));
    });
    return this.kept;
  }
}

function workerError(
  { error = "" }: InstructionResponse,
  { id = "", transforms }: ProcessBundleDescriptor,
): BeamlineError {
  const report = unframeError(error);
  if (report) return reportedFailure(report);
  const step = transforms?.[id]?.uniqueName ?? id;
  return new BeamlineError("step-failed", `Step "${step}", or one fused with it, failed: ${error.trim()}`, { step });
}
