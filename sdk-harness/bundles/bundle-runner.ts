import { setImmediate as nextTurn } from "node:timers/promises";
import type {
  ProcessBundleProgressResponse,
  ProcessBundleRequest,
  ProcessBundleResponse,
  ProcessBundleSplitRequest,
  ProcessBundleSplitResponse,
} from "../../proto/messages.js";
import { PROTOCOL_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { DataPlane } from "../data/data-plane.js";
import { chunksOf } from "../data/inbox.js";
import { MAX_ELEMENT_BYTES, Outbox, type OutboxOptions } from "../data/outbox.js";
import { ShortIds } from "../metrics/short-ids.js";
import { reportStage } from "../metrics/stage-report.js";
import type { WorkerServices } from "../operators/operator.js";
import { numberOption } from "../pipeline-options.js";
import type { BundleProcessor } from "./bundle-processor.js";
import { Finalizers } from "./finalizers.js";
import type { ProcessorCache } from "./processor-cache.js";
import { RunningBundle } from "./running-bundle.js";

/** Runs any number of bundles at once, and answers questions about them. */
export class BundleRunner {
  readonly running = new Map<string, RunningBundle>();
  readonly shortIds = new ShortIds();
  readonly finalizers = new Finalizers();
  readonly #outboxOptions: OutboxOptions;
  #refusal: { readonly cause: unknown } | undefined;

  constructor(
    worker: WorkerServices,
    readonly processors: ProcessorCache,
    private readonly plane: DataPlane,
  ) {
    this.#outboxOptions = {
      mayEmbed: worker.runnerCapabilities.has(PROTOCOL_URNS.controlResponseElementsEmbedding),
      maxElementBytes: numberOption(worker.options, "beamline_max_element_bytes", MAX_ELEMENT_BYTES),
    };
  }

  async process(instructionId: string, request: ProcessBundleRequest): Promise<ProcessBundleResponse> {
    if (this.running.has(instructionId)) {
      throw new BeamlineError("protocol", `The runner asked twice for the bundle "${instructionId}".`);
    }
    const bundle = new RunningBundle(instructionId, request);
    this.running.set(instructionId, bundle);
    try {
      if (this.#refusal) throw this.#refusal.cause;
      return await this.#run(bundle, request);
    } catch (error) {
      bundle.fail(error);
    } finally {
      this.running.delete(instructionId);
      this.plane.endBundle(instructionId);
    }
    if (bundle.processor) await this.processors.discard(bundle.processor);
    throw bundle.signal.reason;
  }

  /** Empty for a bundle that has not begun or has just ended, since the request races with both. */
  progress(instructionId: string): ProcessBundleProgressResponse {
    const stage = this.running.get(instructionId)?.processor?.stage;
    return stage ? this.shortIds.bothWays(reportStage(stage)) : {};
  }

  split(request: ProcessBundleSplitRequest): ProcessBundleSplitResponse {
    const bundle = this.running.get(request.instructionId ?? "");
    if (!bundle?.processor || bundle.signal.aborted) return {};
    try {
      return bundle.processor.split(request);
    } catch (error) {
      // Part of the work may have been given up with no residual to show for it.
      bundle.fail(bundle.processor.stage.flow.blame(error));
      return {};
    }
  }

  /** Fails the bundles that are running, and all that are asked for later. */
  refuseAll(cause: unknown): void {
    this.#refusal ??= { cause };
    for (const bundle of this.running.values()) bundle.fail(cause);
  }

  async #run(bundle: RunningBundle, request: ProcessBundleRequest): Promise<ProcessBundleResponse> {
    const { instructionId } = bundle;
    const descriptorId = request.processBundleDescriptorId ?? "";
    const processor =
      this.processors.reuse(descriptorId) ?? (await bundle.unlessFailed(this.processors.prepare(descriptorId)))();
    const outbox = this.#attach(bundle, processor, request);
    await bundle.unlessFailed(processor.process(bundle, this.plane.inbox(instructionId)));
    // Node reports a rejection that nobody handles only once the current turn is over.
    await nextTurn();
    bundle.signal.throwIfAborted();
    const elements = await bundle.unlessFailed(outbox.finish());

    const metrics = this.shortIds.bothWays(reportStage(processor.stage));
    for (const callback of bundle.successCallbacks) callback();
    // Runners without finalization throw at the flag, so it is set only when it is needed.
    const requiresFinalization = bundle.finalizers.length > 0;
    if (requiresFinalization) this.finalizers.keep(instructionId, bundle.finalizers);
    bundle.processor = undefined;
    this.processors.release(descriptorId, processor);
    return { ...metrics, residualRoots: bundle.residuals, requiresFinalization, elements };
  }

  #attach(bundle: RunningBundle, processor: BundleProcessor, { elements }: ProcessBundleRequest): Outbox {
    const { inputs, outputs } = processor.stage;
    bundle.processor = processor;
    bundle.outbox = new Outbox(bundle.instructionId, outputs, this.plane, this.#outboxOptions);
    const embedded = chunksOf(elements ?? {});
    for (const chunk of embedded) this.plane.inbox(bundle.instructionId).put(chunk);
    if (embedded.length === 0) for (const { url } of inputs) this.plane.channel(url);
    return bundle.outbox;
  }
}
