import { REQUIREMENT_URNS } from "../../proto/urns.js";
import { oneOf } from "../arguments.js";
import { defaultCoder } from "../coders/default-coder.js";
import { requireCoder } from "../coders/require-coder.js";
import { resultOf } from "../collection.js";
import { BeamlineError, describeKind, invalidStep } from "../errors.js";
import { nodeOf } from "../graph/handles.js";
import type { CollectionNode } from "../graph/nodes.js";
import { type PCollection, type StepResult, type Transform, transform } from "../pcollection.js";
import type { None } from "../steps/context.js";
import { MAIN_TAG } from "../steps/definition.js";
import { toPositiveMillis } from "../time.js";
import { addDoFn, type DoFnOutputs } from "../transforms/do-fn.js";
import { type OffsetRange, offsetRangeTracker } from "./offset-range.js";
import type { RestrictionContext, SplittableDoFn } from "./splittable-do-fn.js";
import {
  checkSize,
  type InitialSplit,
  initialSplitCoder,
  restrictionAndStateCoder,
  type SplittableParts,
} from "./splittable-parts.js";

/** Until a call ends, no runner sees its watermark and Flink cannot checkpoint, so this bounds a stream's latency. */
const DEFAULT_CHECKPOINT_MS = 1_000;

/** What only a `parDo` takes. Ignoring one would look as if it worked. */
const PAR_DO_OPTIONS = [
  "state",
  "timers",
  "onTimer",
  "onWindowExpiry",
  "timeSorted",
  "stableInput",
  "startBundle",
  "finishBundle",
  "deadLetter",
  "retry",
  "timeout",
  "concurrency",
];

type Declared = SplittableDoFn<unknown, unknown, unknown, unknown, unknown, unknown, unknown>;
type Context = RestrictionContext<unknown, unknown>;

/**
 * A step whose work on each element can be spread over workers, paused and resumed. This is how sources are written.
 *
 * ```ts
 * root.create([1_000_000]).apply(splittable({
 *   restriction: (count) => ({ start: 0, end: count }),
 *   split: (_count, range) => splitRange(range, 100_000),
 *   *process(_count, { restriction, claim }) {
 *     for (let n = restriction.start; claim(n); n++) yield n;
 *   },
 * }));
 * ```
 */
export function splittable<
  In,
  Out = never,
  Restriction = OffsetRange,
  Position = number,
  Sides = None,
  Tags = None,
  Instance = undefined,
>(
  step: SplittableDoFn<In, Out, Restriction, Position, Sides, Tags, Instance>,
): Transform<PCollection<In>, StepResult<In, Out, false, Tags>> {
  return transform(
    step?.name ?? "Splittable",
    (input: PCollection<In>) =>
      resultOf(addSplittable(nodeOf(input), step as unknown as Declared)) as StepResult<In, Out, false, Tags>,
  );
}

function addSplittable(input: CollectionNode, step: Declared): DoFnOutputs {
  const name = input.graph.claimName("Process", "Process");
  const parts = partsOf(name, step);
  const restrictionCoder = requireCoder(step.restrictionCoder ?? defaultCoder, "restrictionCoder", name);
  const lifeCycle = { sideInputs: step.sideInputs, setup: step.setup?.bind(step), teardown: step.teardown?.bind(step) };

  // This also takes an element that is in several windows apart, so that each has its own restrictions.
  const splits = addDoFn(
    input,
    input.graph.claimName("Split", "Split"),
    { ...lifeCycle, process: (element: unknown, context: Context) => initialSplits(step, parts, element, context) },
    {
      output: { coder: initialSplitCoder(input.coder ?? defaultCoder, restrictionCoder) },
      fingerprint: () => `${step.restriction}${step.split}`,
    },
  )[MAIN_TAG];

  const { outputs, allowedSkew, finalizes } = step;
  return addDoFn(
    splits,
    name,
    { ...lifeCycle, outputs, allowedSkew, finalizes, process: step.process.bind(step) },
    {
      splittable: parts,
      output: { bounded: input.bounded && !parts.unbounded },
      payload: (addCoder) => ({ restrictionCoderId: addCoder(restrictionAndStateCoder(restrictionCoder)) }),
      requirements: [REQUIREMENT_URNS.splittableDofn],
      fingerprint: () => String(step.process),
    },
  );
}

async function* initialSplits(
  step: Declared,
  parts: SplittableParts,
  element: unknown,
  context: Context,
): AsyncIterable<InitialSplit> {
  const whole = await step.restriction(element, context);
  if (whole === undefined) throw new BeamlineError("usage", "restriction returned nothing. Return the work to do.");
  const splits = step.split ? await step.split(element, whole, context) : [whole];
  if (typeof splits !== "object" || splits === null || !(Symbol.iterator in splits || Symbol.asyncIterator in splits)) {
    throw new BeamlineError("usage", `split must return or yield restrictions; got ${describeKind(splits)}.`);
  }
  for await (const restriction of splits) yield [element, [restriction, parts.size(element, restriction, context)]];
}

function partsOf(name: string, step: Declared): SplittableParts {
  for (const required of ["restriction", "process"] as const) {
    if (typeof step?.[required] !== "function")
      throw invalidStep(name, `is splittable, so it needs a ${required} function.`);
  }
  for (const option of PAR_DO_OPTIONS) {
    if (option in step) throw invalidStep(name, `is splittable, so it cannot have ${option}. Use a parDo after it.`);
  }
  const { unbounded = false, watermark, checkpointEvery = unbounded ? DEFAULT_CHECKPOINT_MS : undefined } = step;
  if (watermark !== undefined) oneOf(watermark, "watermark", ["manual", "monotonic", "wallClock"], name);
  const tracker: SplittableParts["tracker"] = (restriction, element, context) => {
    const made = step.tracker
      ? step.tracker(restriction, element, context as Context)
      : offsetRangeTracker(restriction as OffsetRange);
    if (typeof made?.tryClaim !== "function") {
      throw new BeamlineError("usage", `tracker must return a RestrictionTracker; got ${describeKind(made)}.`);
    }
    if (!unbounded && made.isBounded?.() === false) {
      throw new BeamlineError("usage", "A restriction has no end, so the step must declare unbounded: true.");
    }
    return made;
  };
  return {
    unbounded,
    watermark,
    checkpointEvery:
      checkpointEvery === undefined
        ? undefined
        : toPositiveMillis(checkpointEvery, `The checkpointEvery of step "${name}"`),
    tracker,
    size: (element, restriction, context) =>
      checkSize(
        step.size
          ? step.size(element, restriction, context as Context)
          : (tracker(restriction, element, context).progress?.().remaining ?? 1),
      ),
    truncate(element, restriction, context) {
      if (step.truncate) return step.truncate(element, restriction, context as Context);
      return (tracker(restriction, element, context).isBounded?.() ?? !unbounded) ? restriction : undefined;
    },
  };
}
