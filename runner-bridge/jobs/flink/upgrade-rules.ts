import { stateConflict } from "../../../sdk/state/state-description.js";
import type { HoldingStep, Layout, UpgradeManifest } from "./upgrade-manifest.js";

/** A reason why a pipeline cannot take over a savepoint. */
export interface UpgradeConflict {
  readonly step: string;
  /** A clause, without a full stop. */
  readonly problem: string;
  /** Whether it only loses state, which a user may accept. */
  readonly dropped?: boolean;
}

const ACCEPT_LOSS = "or accept the loss with --allow-dropped-state";

/** Everything that stands in the way of resuming `saved` as `next`. */
export function upgradeConflicts(saved: UpgradeManifest, next: UpgradeManifest): UpgradeConflict[] {
  return Object.entries(saved.steps).flatMap(([step, before]) => {
    const after = Object.hasOwn(next.steps, step) ? next.steps[step] : undefined;
    return stepConflicts(before, after).map((conflict) => ({ step, ...conflict }));
  });
}

function stepConflicts(before: HoldingStep, after: HoldingStep | undefined): Omit<UpgradeConflict, "step">[] {
  if (after?.kind !== before.kind) {
    const problem = `it has state in the savepoint, but is no longer a ${before.kind} step of the pipeline`;
    return [{ problem: `${problem}; give it back its name with { name }, ${ACCEPT_LOSS}`, dropped: true }];
  }
  // Flink would look for the stage's state under another id, and start it empty.
  if (before.environment !== after.environment) {
    const [was, now] = [before, after].map(({ environment }) => environment?.split(":")[2]);
    return [{ problem: `it ran in the ${was} environment and would now run in ${now}; keep the same kind` }];
  }
  if (before.kind !== "grouping" && before.input !== after.input) {
    const problem = `its input was "${before.input}" and is now "${after.input}", so its state would not be found`;
    return [{ problem: `${problem}; restore that name, ${ACCEPT_LOSS}`, dropped: true }];
  }
  const changes = [
    layoutChange(before.key, after.key, "key", false),
    layoutChange(before.window, after.window, "window", false),
    layoutChange(before.value, after.value, "element", true),
    layoutChange(before.restriction, after.restriction, "restriction", true),
    ...(before.timers ?? [])
      .filter((timer) => !after.timers?.includes(timer))
      .map((timer) => `its timer "${timer}" is gone but may still be set; keep it, with a callback that does nothing`),
  ];
  const states = Object.entries(before.state ?? {}).flatMap(([name, was]) => {
    const now = after.state?.[name];
    if (now === undefined) return [{ problem: `its state "${name}" is gone; keep it, ${ACCEPT_LOSS}`, dropped: true }];
    const conflict = was && now && stateConflict(was, now);
    return conflict ? [{ problem: `its state "${name}" cannot be read, as ${conflict}` }] : [];
  });
  return [...changes.flatMap((problem) => (problem ? [{ problem }] : [])), ...states];
}

/** How bytes written as `before` would be misread as `after`. With `mayGrow`, rows may gain nullable fields at the end. */
function layoutChange(
  before: Layout | undefined,
  after: Layout | undefined,
  path: string,
  mayGrow: boolean,
): string | undefined {
  if (before === undefined || after === undefined) return undefined;
  const rule = mayGrow
    ? "rows that the runner holds may only gain nullable fields at the end"
    : "keys and windows never change";
  if (before.name !== after.name) return `${path} has given its place to "${after.name}", but ${rule}`;
  if (before.type !== after.type) return `${path} was stored as ${before.type} and is now ${after.type}`;
  if (before.payload !== after.payload) return `${path} has another coder than it was stored with`;
  // A row marks its null fields in a bitmap that is there either way; an array's items have a flag only if nullable.
  const loosened = mayGrow && after.name !== undefined && after.nullable;
  if (before.nullable !== after.nullable && !loosened) return `${path} has changed whether it is nullable, but ${rule}`;
  const { parts: was = [] } = before;
  const { parts: now = [] } = after;
  const within = ({ name }: Layout): string => (name === undefined ? path : `${path}.${name}`);
  for (const [index, part] of was.entries()) {
    if (index >= now.length) return `${within(part)} is gone, but ${rule}`;
    const change = layoutChange(part, now[index], within(part), mayGrow);
    if (change) return change;
  }
  const added = now.slice(was.length).find((part) => !(mayGrow && part.nullable));
  return added && `${within(added)} is new, but ${rule}`;
}
