import type { MessageStream } from "../proto/message-stream.js";
import type { InstructionRequest, InstructionResponse } from "../proto/messages.js";
import { BeamlineError } from "../sdk/errors.js";
import type { BundleRunner } from "./bundles/bundle-runner.js";
import { describeError, frameError } from "./error-report.js";
import type { UserStacks } from "./user-stack.js";

/** Answers a runner's instructions, each as soon as it can, in any order. */
export class ControlChannel {
  readonly #answering = new Set<Promise<void>>();

  /** `onStepError` hears of a failed bundle or finalization before the runner does. */
  constructor(
    private readonly stream: MessageStream<InstructionRequest, InstructionResponse>,
    private readonly bundles: BundleRunner,
    private readonly stacks: UserStacks,
    private readonly onStepError: (error: unknown, report: string) => void,
  ) {
    stream.on("data", (request) => {
      const answer = this.#answer(request).finally(() => this.#answering.delete(answer));
      this.#answering.add(answer);
    });
  }

  /** Waits for the answers to all instructions so far. */
  async settle(): Promise<void> {
    await Promise.all(this.#answering);
  }

  async #answer(request: InstructionRequest): Promise<void> {
    let response: InstructionResponse;
    try {
      // A split's answer must leave in the turn that made it, or the bundle's own response could overtake it.
      const answer = this.#carryOut(request);
      response = answer instanceof Promise ? await answer : answer;
    } catch (error) {
      const report = describeError(error, this.stacks);
      if (request.processBundle || request.finalizeBundle) this.onStepError(error, report);
      response = { error: frameError(report) };
    }
    if (this.stream.writable) this.stream.write({ ...response, instructionId: request.instructionId });
  }

  #carryOut(request: InstructionRequest): InstructionResponse | Promise<InstructionResponse> {
    const { bundles } = this;
    if (request.processBundle) {
      return bundles
        .process(request.instructionId ?? "", request.processBundle)
        .then((processBundle) => ({ processBundle }));
    }
    if (request.processBundleProgress) {
      return { processBundleProgress: bundles.progress(request.processBundleProgress.instructionId ?? "") };
    }
    if (request.processBundleSplit) return { processBundleSplit: bundles.split(request.processBundleSplit) };
    if (request.finalizeBundle) {
      return bundles.finalizers.run(request.finalizeBundle.instructionId ?? "").then(() => ({ finalizeBundle: {} }));
    }
    if (request.monitoringInfos) {
      return {
        monitoringInfos: { monitoringInfo: bundles.shortIds.describe(request.monitoringInfos.monitoringInfoId ?? []) },
      };
    }
    if (request.register) {
      for (const descriptor of request.register.processBundleDescriptor ?? []) bundles.processors.register(descriptor);
      return { register: {} };
    }
    if (request.harnessMonitoringInfos) return { harnessMonitoringInfos: {} };
    throw new BeamlineError(
      "unsupported",
      `A Beamline worker does not know the instruction "${request.instructionId}".`,
    );
  }
}
