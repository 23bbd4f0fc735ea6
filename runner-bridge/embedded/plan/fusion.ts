import { TRANSFORM_URNS } from "../../../proto/urns.js";
import type { Step, StepGraph } from "./step-graph.js";

/** Steps that run as one. Only the first reads from outside, and only a worker's steps are ever more than one. */
export interface FusedSteps {
  readonly root: Step;
  readonly steps: Step[];
  /** The collections that these steps write and others read. */
  readonly outputs: string[];
}

/** Whether a step keeps state or sets timers. */
export function isStateful({ parDo }: Step): boolean {
  return Object.keys({ ...parDo?.stateSpecs, ...parDo?.timerFamilySpecs }).length > 0;
}

/** Whether a step processes restrictions. */
export function isSplittable({ transform }: Step): boolean {
  return transform.spec?.urn === TRANSFORM_URNS.sdfProcessSizedElementAndRestrictions;
}

/** The runner must see a step's input to wait for side inputs, drop late data, take residuals or keep it stable. */
function needsRunner(step: Step): boolean {
  const { sideInputs = {}, requiresStableInput = false } = step.parDo ?? {};
  return Object.keys(sideInputs).length > 0 || requiresStableInput || isStateful(step) || isSplittable(step);
}

/** Joins each step to the one that feeds it wherever it can. Every group comes after those that it reads. */
export function fuse(graph: StepGraph): FusedSteps[] {
  const groups: FusedSteps[] = [];
  const writers = new Map<string, FusedSteps>();
  for (const step of graph.steps) {
    let group = writers.get(step.inputs[0] ?? "");
    const joins =
      step.kind === "worker" && group?.root.kind === "worker" && group.root.environment === step.environment;
    if (!group || !joins || needsRunner(step)) {
      group = { root: step, steps: [], outputs: [] };
      groups.push(group);
      for (const input of Object.values(step.transform.inputs ?? {})) {
        const { outputs } = writers.get(input) as FusedSteps;
        if (!outputs.includes(input)) outputs.push(input);
      }
    }
    group.steps.push(step);
    for (const output of Object.values(step.transform.outputs ?? {})) writers.set(output, group);
  }
  return groups;
}
