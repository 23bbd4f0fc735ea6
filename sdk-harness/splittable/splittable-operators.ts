import { BeamlineError } from "../../sdk/errors.js";
import type { InitialSplit, SizedWork, SplittableParts } from "../../sdk/splittable/splittable-parts.js";
import type { DoFnStep } from "../../sdk/steps/definition.js";
import { DoFnInvoker } from "../do-fn/do-fn-invoker.js";
import type { Operator, OperatorSite } from "../operators/operator.js";
import { doFnStepOf } from "../operators/payloads.js";
import { ProcessRestrictions } from "./process-restrictions.js";
import { holdOf, ledgerOf } from "./watermark-ledger.js";

// A runner expands a splittable step into these four. Its elements come split and sized already, by an ordinary step
// before it (see InitialSplit), so the first two only move what they are given into Beam's shapes.

function splittableStepOf(site: OperatorSite): { step: DoFnStep; parts: SplittableParts } {
  const step = doFnStepOf(site);
  if (step.splittable) return { step, parts: step.splittable as SplittableParts };
  throw new BeamlineError("protocol", `The runner treats step "${step.name}" as splittable, which it is not.`);
}

/** Gives each element its restriction, and a watermark that starts at its timestamp. */
export function pairWithRestriction(site: OperatorSite): Operator {
  const output = site.output();
  return {
    name: splittableStepOf(site).step.name,
    receive(value, header) {
      const split = value as InitialSplit;
      const work: SizedWork[0] = [split, [split[1][0], [header.timestamp, 0]]];
      return output(work, header);
    },
  };
}

/** Gives each restriction its size. */
export function splitAndSizeRestrictions(site: OperatorSite): Operator {
  const output = site.output();
  const { name } = splittableStepOf(site).step;
  const ledger = ledgerOf(site, name);
  return {
    name,
    receive(value, header) {
      const work = value as SizedWork[0];
      const [[, [, size]], [, [watermark]]] = work;
      ledger?.add(holdOf(watermark, header));
      return output([work, size], header);
    },
  };
}

/** Runs `process`. */
export function processSizedRestrictions(site: OperatorSite): Operator {
  const { step, parts } = splittableStepOf(site);
  return new ProcessRestrictions(site, step, parts);
}

/** Cuts each restriction down to what a drain should still process. */
export function truncateSizedRestrictions(site: OperatorSite): Operator {
  const { step, parts } = splittableStepOf(site);
  const output = site.output();
  const invoker = new DoFnInvoker({ ...site, output: () => output }, step);
  const [consumer, ...others] = site.consumers();
  const processor = others.length === 0 ? consumer : undefined;
  return {
    name: step.name,
    start: (bundle) => invoker.start(bundle),
    async receive(value, header) {
      const [[split, [restriction, state]]] = value as SizedWork;
      await invoker.enter(header);
      const kept = await parts.truncate(split[0], restriction, invoker.context);
      if (kept === undefined || kept === null) return;
      const work: SizedWork = [[split, [kept, state]], parts.size(split[0], kept, invoker.context)];
      await output(work, header);
    },
    progress: () => processor?.progress?.(),
    trySplit: (fraction) => processor?.trySplit?.(fraction),
    teardown: () => invoker.teardown(),
  };
}
