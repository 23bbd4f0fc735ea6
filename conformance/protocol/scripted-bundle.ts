import type {
  Elements,
  InstructionResponse,
  ProcessBundleDescriptor,
  ProcessBundleProgressResponse,
  ProcessBundleRequest,
  ProcessBundleSplitResponse,
} from "../../proto/messages.js";
import { TRANSFORM_URNS } from "../../proto/urns.js";
import type { Coder } from "../../sdk/coders/coder.js";
import { coderFromProto } from "../../sdk/coders/coder-proto.js";
import { decodeAll, encodeAll } from "../../sdk/coders/encoding.js";
import type { WindowedValue } from "../../sdk/coders/windowed-value-coders.js";
import type { Program } from "../../sdk/graph/program.js";
import { type ElementHeader, GLOBAL_WINDOW, NO_FIRING } from "../../sdk/windowing/window.js";
import { unframeError } from "../../sdk-harness/error-report.js";
import type { ScriptedRunner } from "./scripted-runner.js";
import { portCoderId, SOURCE_ID } from "./stage-descriptor.js";

const AT_ZERO: ElementHeader = { timestamp: 0, windows: [GLOBAL_WINDOW], pane: NO_FIRING };

/** One bundle of a scripted runner. Its input may be sent before or after `start`. */
export class ScriptedBundle {
  readonly id: string;
  /** What each sink has sent, by its transform id. */
  readonly chunks = new Map<string, Uint8Array[]>();
  /** The sinks that have ended, once for each `is_last`. */
  readonly ended: string[] = [];
  /** Takes the place of `chunks`, for output too large to keep. */
  onChunk: ((bytes: Uint8Array) => void) | undefined;
  readonly #sinks: readonly string[];
  #response: Promise<InstructionResponse> | undefined;
  #onEnded: (() => void) | undefined;

  constructor(
    private readonly runner: ScriptedRunner,
    private readonly descriptor: ProcessBundleDescriptor,
    private readonly knownCoders?: Program["coders"],
  ) {
    this.id = runner.newInstructionId();
    const transforms = Object.entries(descriptor.transforms ?? {});
    this.#sinks = transforms.flatMap(([id, { spec }]) => (spec?.urn === TRANSFORM_URNS.dataSink ? [id] : []));
    runner.descriptors.set(descriptor.id ?? "", descriptor);
    runner.outputListeners.set(this.id, (message) => this.#receive(message));
  }

  start(request: ProcessBundleRequest = {}): this {
    const processBundle = { processBundleDescriptorId: this.descriptor.id, ...request };
    this.#response = this.runner.instruct({ instructionId: this.id, processBundle });
    return this;
  }

  /** The coder of the source's stream, or of a sink's. */
  coder(transformId = SOURCE_ID): Coder<WindowedValue<unknown>> {
    const coder = coderFromProto(
      portCoderId(this.descriptor, transformId),
      this.descriptor.coders ?? {},
      this.knownCoders,
    );
    return coder as Coder<WindowedValue<unknown>>;
  }

  /** Encodes input, by default at time 0 in the global window. */
  encode(values: readonly unknown[], headerOf: (index: number) => Partial<ElementHeader> = () => ({})): Uint8Array {
    return encodeAll(
      this.coder(),
      values.map((value, index) => ({ ...AT_ZERO, ...headerOf(index), value })),
    );
  }

  /** Sends a chunk of input, and waits until the worker has room for it. */
  async send(data: Uint8Array, isLast = false): Promise<void> {
    const stream = await this.runner.channel("data");
    const message = { data: [{ instructionId: this.id, transformId: SOURCE_ID, data, isLast }] };
    await new Promise((resolve) => stream.write(message, resolve));
  }

  end(): Promise<void> {
    return this.send(new Uint8Array(), true);
  }

  /** Starts the bundle with all of its input, and waits for its answer. */
  run(...input: Parameters<ScriptedBundle["encode"]>): Promise<InstructionResponse> {
    this.start();
    void this.send(this.encode(...input), true);
    return this.response();
  }

  /** The worker's answer. After a success, all output has come too. */
  async response(): Promise<InstructionResponse> {
    const response = (await this.#response) ?? { error: "The bundle was never started." };
    this.runner.route(response.processBundle?.elements ?? {});
    while (!response.error && this.ended.length < this.#sinks.length) {
      await new Promise<void>((resolve) => {
        this.#onEnded = resolve;
      });
    }
    this.#response = Promise.resolve({
      ...response,
      processBundle: response.processBundle && { ...response.processBundle, elements: undefined },
    });
    return response;
  }

  /** The report inside the bundle's error; undefined after a success. */
  async failure(): Promise<string | undefined> {
    const { error } = await this.response();
    return error && (unframeError(error) ?? error);
  }

  /** What has come for a collection so far; by default, for the first. */
  outputs(collectionId?: string): WindowedValue<unknown>[] {
    const sink = collectionId === undefined ? (this.#sinks[0] ?? "") : `sink ${collectionId}`;
    // Each chunk alone, as Java's runners read them.
    return (this.chunks.get(sink) ?? []).flatMap((chunk) => decodeAll(this.coder(sink), chunk));
  }

  values(collectionId?: string): unknown[] {
    return this.outputs(collectionId).map(({ value }) => value);
  }

  async progress(): Promise<ProcessBundleProgressResponse | undefined> {
    return (await this.runner.instruct({ processBundleProgress: { instructionId: this.id } })).processBundleProgress;
  }

  async split(fractionOfRemainder: number, elements: number): Promise<ProcessBundleSplitResponse | undefined> {
    const desiredSplits = { [SOURCE_ID]: { fractionOfRemainder, estimatedInputElements: BigInt(elements) } };
    return (await this.runner.instruct({ processBundleSplit: { instructionId: this.id, desiredSplits } }))
      .processBundleSplit;
  }

  #receive({ data = [] }: Elements): void {
    for (const { transformId = "", data: bytes, isLast } of data) {
      if (bytes && this.onChunk) this.onChunk(bytes);
      else if (bytes) this.chunks.set(transformId, [...(this.chunks.get(transformId) ?? []), bytes]);
      if (isLast) this.ended.push(transformId);
    }
    this.#onEnded?.();
  }
}
