import type { ProcessBundleSplitRequest, ProcessBundleSplitResponse } from "../../proto/messages.js";
import { BeamlineError } from "../../sdk/errors.js";
import type { Chunk, Inbox } from "../data/inbox.js";
import { describeError, stepFailure } from "../error-report.js";
import { DataSource } from "../operators/data-source.js";
import { after, type Bundle, inTurn, type Operator, type Pending } from "../operators/operator.js";
import { IDLE } from "./flow.js";
import type { Stage, StageNode, StreamAddress } from "./stage.js";

type Hook = "endOfChunk" | "flush";

const streamKey = ({ transformId, family }: Omit<StreamAddress, "url">): string =>
  family === undefined ? `elements ${transformId}` : `timers ${family.length} ${family}${transformId}`;

/** Drives a stage through one bundle after another. After a failure it is torn down, never reused. */
export class BundleProcessor {
  readonly #startOrder: readonly StageNode[];
  readonly #hooks: Readonly<Record<Hook, readonly StageNode[]>>;

  constructor(readonly stage: Stage) {
    const having = (hook: keyof Operator): StageNode[] => stage.nodes.filter(({ operator }) => operator[hook]);
    // Sources emit nothing when they start, and must forget the last bundle before a step's start can pause this one.
    const isSource = ({ operator }: StageNode): number => Number(operator instanceof DataSource);
    this.#startOrder = having("start")
      .reverse()
      .sort((a, b) => isSource(b) - isSource(a));
    this.#hooks = { endOfChunk: having("endOfChunk"), flush: having("flush") };
  }

  /** Runs a bundle to its end. What it throws names the step. */
  async process(bundle: Bundle, inbox: Inbox): Promise<void> {
    const { flow, nodes, tallies, inputs } = this.stage;
    flow.begin(bundle.signal);
    for (const tally of tallies.values()) tally.count = 0;
    for (const { metrics } of nodes) metrics.reset();
    try {
      await this.#visit(this.#startOrder, bundle, (operator) => operator.start?.(bundle));
      const open = new Set(inputs.map(streamKey));
      while (open.size > 0) {
        flow.enter(IDLE);
        const chunk = inbox.take() ?? (await inbox.next());
        if (!open.has(streamKey(chunk))) throw unexpectedChunk(chunk);
        if (chunk.bytes.length > 0) await this.#read(chunk, bundle);
        if (chunk.isLast) {
          open.delete(streamKey(chunk));
          if (chunk.family === undefined) this.#source(chunk.transformId)?.end();
        }
      }
      // An operator's finish may emit into one that was already flushed, so each is flushed just before its own.
      await this.#visit(nodes, bundle, (operator) => after(operator.flush?.(), () => operator.finish?.()));
      flow.enter(IDLE);
    } catch (error) {
      throw flow.blame(error);
    }
  }

  split({ desiredSplits = {} }: ProcessBundleSplitRequest): ProcessBundleSplitResponse {
    const splits = Object.entries(desiredSplits).flatMap(([id, desired]) => this.#source(id)?.split(desired) ?? []);
    return {
      primaryRoots: splits.flatMap(({ primaryRoots = [] }) => primaryRoots),
      residualRoots: splits.flatMap(({ residualRoots = [] }) => residualRoots),
      channelSplits: splits.flatMap(({ channelSplits = [] }) => channelSplits),
    };
  }

  /** Tears down every operator, whatever the others do. It never rejects. */
  async teardown(warn: (message: string) => void): Promise<void> {
    const { nodes, flow } = this.stage;
    const tearDown = async ({ operator, index }: StageNode): Promise<void> => {
      try {
        await operator.teardown?.();
      } catch (error) {
        warn(`In teardown: ${describeError(stepFailure(flow.names[index] ?? "", error))}`);
      }
    };
    await Promise.all(nodes.map(tearDown));
  }

  async #read({ transformId, family, bytes }: Chunk, bundle: Bundle): Promise<void> {
    const node = this.stage.node(transformId) as StageNode;
    if (family === undefined) {
      await this.#visit([node], bundle, (source) => (source as DataSource).read(bytes));
    } else {
      await this.#visit(this.#hooks.flush, bundle, (operator) => operator.flush?.());
      await this.#visit([node], bundle, (operator) => {
        if (!operator.receiveTimers) throw new BeamlineError("protocol", `It has no timer "${family}" to fire.`);
        return operator.receiveTimers(family, bytes);
      });
    }
    await this.#visit(this.#hooks.endOfChunk, bundle, (operator) => operator.endOfChunk?.());
  }

  #visit(nodes: readonly StageNode[], bundle: Bundle, call: (operator: Operator) => Pending): Pending {
    return inTurn(nodes, ({ operator, index }) => {
      bundle.signal.throwIfAborted();
      this.stage.flow.enter(index);
      return call(operator);
    });
  }

  #source(transformId: string): DataSource | undefined {
    const operator = this.stage.node(transformId)?.operator;
    return operator instanceof DataSource ? operator : undefined;
  }
}

function unexpectedChunk({ transformId, family }: Chunk): BeamlineError {
  const what = family === undefined ? "elements" : `timers of "${family}"`;
  return new BeamlineError("protocol", `The runner sent ${what} to "${transformId}", which has no such stream open.`);
}
