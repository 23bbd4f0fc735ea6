import { decodeMessage } from "../../proto/codec.js";
import { CODER_URNS, TRANSFORM_URNS, WINDOW_URNS } from "../../proto/urns.js";
import { BeamlineError } from "../../sdk/errors.js";
import { ENVIRONMENT_ID } from "../../sdk/graph/to-proto.js";
import { BoundedGrouping } from "./operations/bounded-grouping.js";
import { Channel } from "./operations/channel.js";
import type { Operation, Surroundings } from "./operations/operation.js";
import { impulse, passing } from "./operations/routing.js";
import { streamingGrouping } from "./operations/streaming-grouping.js";
import { TestStreamPlayer } from "./operations/test-stream.js";
import { type FusedSteps, fuse, isSplittable, isStateful } from "./plan/fusion.js";
import { describeStage, sinkIdOf, truncationOf } from "./plan/stage-descriptor.js";
import type { Step, StepGraph } from "./plan/step-graph.js";
import { Scheduler } from "./scheduler.js";
import { SplittableStage } from "./stages/splittable-stage.js";
import { Stage, type StagePlan } from "./stages/stage.js";
import { StatefulStage } from "./stages/stateful-stage.js";
import { REAL_CLOCK, VirtualClock } from "./virtual-clock.js";
import type { WorkerPool } from "./workers/worker-pool.js";

/** What a job lends to its operations. */
export interface JobParts extends Omit<Surroundings, "clock" | "wake"> {
  /** The workers of an environment, and where they reach the runner's data and state. */
  environment(id: string): { readonly pool: WorkerPool; readonly url: string };
  capture(transformId: string, bytes: Uint8Array): void;
}

/**
 * Builds a job's operations, under schedulers that are to run one after another. Each part of the pipeline that hangs
 * together with a test stream has one, with a virtual clock; all the rest share the last.
 */
export function assemble(graph: StepGraph, job: JobParts): Scheduler[] {
  const partOf = connectedParts(graph.steps);
  const testStreams = graph.steps.filter(({ kind }) => kind === "testStream");
  const virtual = new Map(testStreams.map((step) => [partOf(step), new Scheduler(new VirtualClock())]));
  const real = new Scheduler(REAL_CLOCK);
  const builder = new OperationBuilder(graph, job);
  for (const group of fuse(graph)) {
    const { operations, clock, wake } = virtual.get(partOf(group.root)) ?? real;
    operations.push(builder.build(group, { ...job, clock, wake }));
  }
  return [...virtual.values(), real];
}

/** Gives the same step for any two that a chain of collections joins. */
function connectedParts(steps: readonly Step[]): (step: Step) => Step {
  const leaders = new Map<Step, Step>();
  const producers = new Map<string, Step>();
  function partOf(step: Step): Step {
    let leader = step;
    while (leaders.has(leader)) leader = leaders.get(leader) as Step;
    return leader;
  }
  for (const step of steps) {
    for (const input of Object.values(step.transform.inputs ?? {})) {
      const [ours, theirs] = [partOf(step), partOf(producers.get(input) as Step)];
      if (ours !== theirs) leaders.set(ours, theirs);
    }
    for (const output of Object.values(step.transform.outputs ?? {})) producers.set(output, step);
  }
  return partOf;
}

function unsupported({ transform: { uniqueName: step } }: Step, what: string): BeamlineError {
  return new BeamlineError("unsupported", `Step "${step}" ${what}, which the embedded runner cannot serve.`, { step });
}

class OperationBuilder {
  private readonly channels = new Map<string, Channel>();

  constructor(
    private readonly graph: StepGraph,
    private readonly job: JobParts,
  ) {}

  build(group: FusedSteps, surroundings: Surroundings): Operation {
    const { root } = group;
    const name = root.transform.uniqueName ?? root.id;
    const inputs = root.inputs.map((id) => this.channels.get(id) as Channel);
    const written = Object.values(root.transform.outputs ?? {});
    const isStreaming =
      root.kind === "testStream" ||
      inputs.some((input) => input.isStreaming) ||
      (isSplittable(root) && written.some((id) => this.graph.collection(id).isBounded === "UNBOUNDED"));
    if (root.kind === "worker") return this.stage(name, group, isStreaming, surroundings);
    if (written.length !== 1) throw unsupported(root, `has ${written.length} outputs`);
    const output = this.open(written[0] as string, isStreaming);
    if (root.kind === "impulse") return impulse(name, output, surroundings);
    if (root.kind === "passing") return passing(name, inputs, output);
    if (root.kind === "testStream") return this.testStream(name, root, output, surroundings);
    const input = inputs[0] as Channel;
    const { pair, strategy } = input.format;
    if (!pair) throw unsupported(root, "groups elements that have no KV coder");
    if (strategy.mergeStatus === "NEEDS_MERGE" && strategy.windowFn?.urn !== WINDOW_URNS.session) {
      throw unsupported(root, `groups by merging windows of the kind ${strategy.windowFn?.urn}`);
    }
    return isStreaming
      ? streamingGrouping(name, input, output, surroundings)
      : new BoundedGrouping(name, input, output, surroundings);
  }

  private open(id: string, isStreaming: boolean): Channel {
    const { graph } = this;
    const channel = new Channel(graph.coders.formatOf(graph.collection(id), graph.strategyOf(id)), isStreaming);
    this.channels.set(id, channel);
    return channel;
  }

  private testStream(name: string, { transform }: Step, output: Channel, { clock, spool }: Surroundings): Operation {
    const { coders } = this.graph;
    const payload = decodeMessage("TestStreamPayload", transform.spec?.payload);
    const { coderId = "" } = payload;
    const urn = coders.proto(coderId).spec?.urn;
    const isPrefixed = coders.proto(coders.wire(coderId)).spec?.urn !== urn;
    const needsLength = isPrefixed || urn === CODER_URNS.bytes || urn === CODER_URNS.stringUtf8;
    const player = new TestStreamPlayer(name, payload, needsLength, output, spool);
    (clock as VirtualClock).players.push(player);
    return player;
  }

  private stage(name: string, group: FusedSteps, isStreaming: boolean, surroundings: Surroundings): Stage {
    const { graph, job } = this;
    const { root } = group;
    const { pool, url } = job.environment(root.environment);
    const channelOf = (id = ""): Channel => this.channels.get(id) as Channel;
    const sideTags = Object.keys(root.parDo?.sideInputs ?? {});
    const plan: StagePlan = {
      name,
      pool,
      descriptor: describeStage(graph, group, url),
      input: channelOf(root.inputs[0]),
      sideInputs: new Map(sideTags.map((tag) => [tag, channelOf(root.transform.inputs?.[tag])])),
      outputs: new Map(group.outputs.map((id) => [sinkIdOf(id), this.open(id, isStreaming)])),
      capture: job.capture,
    };
    const isOurs = root.environment === ENVIRONMENT_ID;
    if (root.parDo?.requiresTimeSortedInput && !isOurs) throw unsupported(root, "needs its input sorted by time");
    if (root.parDo?.onWindowExpirationTimerFamilySpec && !isOurs) throw unsupported(root, "acts when a window expires");
    if (isSplittable(root)) {
      const { capabilities = [] } = graph.pipeline.components?.environments?.[root.environment] ?? {};
      const truncates = isOurs || capabilities.includes(TRANSFORM_URNS.sdfTruncateSizedRestrictions);
      const truncation = truncates ? describeStage(graph, truncationOf(graph, root), url) : undefined;
      return new SplittableStage({ ...plan, isStreaming, truncation }, surroundings);
    }
    if (!isStateful(root)) return new Stage(plan, surroundings);
    const timerFamilies = new Map(
      Object.entries(root.parDo?.timerFamilySpecs ?? {}).map(([family, { timeDomain, timerFamilyCoderId = "" }]) => {
        const [keyCoderId = ""] = graph.coders.proto(graph.coders.wire(timerFamilyCoderId)).componentCoderIds ?? [];
        return [family, { isEventTime: timeDomain === "EVENT_TIME", skipKey: graph.coders.skipper(keyCoderId) }];
      }),
    );
    return new StatefulStage({ ...plan, timerFamilies, firesPendingTimers: !isOurs }, surroundings);
  }
}
