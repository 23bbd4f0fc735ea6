import type { ProcessBundleDescriptor } from "../../proto/messages.js";
import { BeamlineError, messageOf } from "../../sdk/errors.js";
import type { Program } from "../../sdk/graph/program.js";
import type { WorkerServices } from "../operators/operator.js";
import { endsWithin } from "../time-limit.js";
import type { Sampler } from "../watchdog/sampler.js";
import { BundleProcessor } from "./bundle-processor.js";
import { checkRunnerFit } from "./runner-refusal.js";
import { Stage } from "./stage.js";

/** A processor unused for this long is torn down, as its stage has probably ended. */
const IDLE_LIMIT_MS = 5 * 60_000;
/** How long a failed bundle's report, or the worker's end, waits for `teardown`. */
const TEARDOWN_WAIT_MS = 2_000;

interface Idle {
  readonly processor: BundleProcessor;
  readonly since: number;
}

/** Descriptors, and the processors built from them that no bundle is using. */
export class ProcessorCache {
  readonly #descriptors = new Map<string, Promise<ProcessBundleDescriptor>>();
  /** By descriptor id, the longest idle first. */
  readonly #idle = new Map<string, Idle[]>();

  constructor(
    private readonly worker: WorkerServices,
    private readonly program: Promise<Program>,
    private readonly sampler: Sampler | undefined,
  ) {}

  register(descriptor: ProcessBundleDescriptor): void {
    this.#descriptors.set(descriptor.id ?? "", Promise.resolve(descriptor));
  }

  reuse(descriptorId: string): BundleProcessor | undefined {
    return this.#idle.get(descriptorId)?.pop()?.processor;
  }

  /** Finds what a new processor needs, and returns the function that builds it. */
  async prepare(descriptorId: string): Promise<() => BundleProcessor> {
    const [descriptor, program] = await Promise.all([this.#descriptor(descriptorId), this.program]);
    checkRunnerFit(descriptor, this.worker.options);
    return () => {
      const stage = new Stage(descriptor, program, this.worker);
      this.sampler?.watch(stage.flow);
      return new BundleProcessor(stage);
    };
  }

  release(descriptorId: string, processor: BundleProcessor): void {
    const idle = this.#idle.get(descriptorId) ?? [];
    idle.push({ processor, since: Date.now() });
    this.#idle.set(descriptorId, idle);
  }

  /** Tears a processor down, waiting only briefly for a step that is slow at it. */
  async discard(processor: BundleProcessor): Promise<void> {
    this.sampler?.forget(processor.stage.flow);
    if (await endsWithin(TEARDOWN_WAIT_MS, processor.teardown(this.worker.warn))) return;
    this.worker.warn(`A step's teardown is taking over ${TEARDOWN_WAIT_MS} ms, and is no longer waited for.`);
  }

  /** Tears down the processors that have been idle for long, or all of them. */
  async evict(idleForMs = IDLE_LIMIT_MS): Promise<void> {
    const limit = Date.now() - idleForMs;
    const stale = [...this.#idle.values()].flatMap((idle) =>
      idle.splice(0, idle.findLastIndex(({ since }) => since <= limit) + 1),
    );
    await Promise.all(stale.map(({ processor }) => this.discard(processor)));
  }

  #descriptor(id: string): Promise<ProcessBundleDescriptor> {
    const descriptor =
      this.#descriptors.get(id) ??
      this.worker.connection.descriptor(id).catch((error) => {
        this.#descriptors.delete(id);
        throw new BeamlineError("protocol", `The runner did not give the stage "${id}": ${messageOf(error)}`);
      });
    this.#descriptors.set(id, descriptor);
    return descriptor;
  }
}
