import type { ProcessBundleSplitRequest_DesiredSplit, ProcessBundleSplitResponse } from "../../proto/messages.js";
import { ByteReader } from "../../sdk/coders/byte-reader.js";
import type { HeaderCoder } from "../../sdk/coders/header-coder.js";
import { BeamlineError } from "../../sdk/errors.js";
import { completingGroups } from "../state/state-backed-groups.js";
import { chooseSplit } from "./channel-split.js";
import { portCoder } from "./data-port.js";
import type { Bundle, Operator, OperatorSite, Pending, Receiver } from "./operator.js";

const NO_BYTES = new Uint8Array();

/** Decodes a stage's input, and gives up the unread part of it when the runner asks for a split. */
export class DataSource implements Operator {
  /** Of the current element: -1 before the first, and the number of elements once they have ended. */
  index = -1;
  readonly #transformId: string;
  readonly #coder: HeaderCoder;
  readonly #output: Receiver;
  readonly #consumer: Operator | undefined;
  readonly #reader = new ByteReader(NO_BYTES);
  /** The first element that belongs to a residual. */
  #stop = Number.POSITIVE_INFINITY;
  #bundle: Bundle | undefined;
  #isInElement = false;
  #hasEnded = true;

  constructor(site: OperatorSite) {
    this.#transformId = site.transformId;
    this.#coder = portCoder(site, Object.values(site.transform.outputs ?? {})[0] ?? "");
    this.#output = completingGroups(site, this.#coder.element, () => this.#bundle as Bundle, site.output());
    const consumers = site.consumers();
    // With two consumers, a residual of the element would be processed again by the other.
    this.#consumer = consumers.length === 1 ? consumers[0] : undefined;
  }

  readonly receive: Receiver = () => {
    throw new BeamlineError("protocol", "The runner's stage has a source with an input.");
  };

  start(bundle: Bundle): undefined {
    this.#bundle = bundle;
    this.index = -1;
    this.#stop = Number.POSITIVE_INFINITY;
    this.#hasEnded = false;
  }

  /** Processes a chunk of whole elements. */
  read(chunk: Uint8Array): Pending {
    this.#reader.reset(chunk);
    const pending = this.#readUntilPause();
    return pending && this.#resume(pending);
  }

  end(): void {
    this.index++;
    this.#hasEnded = true;
  }

  /** Undefined if nothing can be given up. */
  split(desired: ProcessBundleSplitRequest_DesiredSplit): ProcessBundleSplitResponse | undefined {
    if (this.#hasEnded) return undefined;
    const consumer = this.#isInElement ? this.#consumer : undefined;
    const split = chooseSplit(
      { index: this.index, stop: this.#stop, completed: this.#isInElement ? completedFraction(consumer) : 1 },
      desired,
      (fraction) => consumer?.trySplit?.(fraction),
    );
    if (!split) return undefined;
    this.#stop = split.firstResidual;
    return {
      primaryRoots: [...(split.element?.primaries ?? [])],
      residualRoots: [...(split.element?.residuals ?? [])],
      channelSplits: [
        {
          transformId: this.#transformId,
          lastPrimaryElement: BigInt(split.lastPrimary),
          firstResidualElement: BigInt(split.firstResidual),
        },
      ],
    };
  }

  #readUntilPause(): Pending {
    const reader = this.#reader;
    const coder = this.#coder;
    const output = this.#output;
    while (!reader.atEnd && this.index + 1 < this.#stop) {
      this.index++;
      const header = coder.readHeader(reader);
      const pending = output(coder.element.decode(reader), header);
      if (pending !== undefined) return pending;
    }
    reader.reset(NO_BYTES);
    return undefined;
  }

  async #resume(first: Promise<void>): Promise<void> {
    this.#isInElement = true;
    for (let pending: Pending = first; pending !== undefined; pending = this.#readUntilPause()) await pending;
    this.#isInElement = false;
  }
}

function completedFraction(consumer: Operator | undefined): number {
  const { completed = 0, remaining = 0 } = consumer?.progress?.() ?? {};
  const fraction = completed / (completed + remaining);
  return fraction >= 0 && fraction <= 1 ? fraction : 0.5;
}
