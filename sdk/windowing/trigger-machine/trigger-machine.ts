import type { TimestampTransform, Trigger } from "../../../proto/messages.js";
import { BeamlineError } from "../../errors.js";

/**
 * Where one window's trigger stands, by each node's place in a pre-order walk of the trigger. Plain data.
 * A mark is a count of elements or a moment by the clock; null before the first element.
 */
export interface TriggerState {
  readonly finished: boolean[];
  readonly marks: (number | null)[];
}

/** The moment at which a trigger is asked. */
export interface TriggerMoment {
  /** Whether the input watermark has passed the end of the window. */
  readonly pastEnd: boolean;
  readonly now: number;
  /** The time up to which all earlier groupings have passed on what their clocks fired. */
  readonly synchronizedNow: number;
}

/** A trigger, or a part of one. It keeps nothing itself. */
interface TriggerNode {
  readonly index: number;
  /** Just past the last index of its descendants. */
  readonly end: number;
  onElement(state: TriggerState, moment: TriggerMoment): void;
  /** Fills in `state`, which is fresh, from those of the windows that merge. */
  onMerge(state: TriggerState, sources: readonly TriggerState[], moment: TriggerMoment): void;
  shouldFire(state: TriggerState, moment: TriggerMoment): boolean;
  onFire(state: TriggerState, moment: TriggerMoment): void;
}

/** A whole trigger, ready to run. */
export interface TriggerMachine {
  readonly root: TriggerNode;
  start(): TriggerState;
  /** The first moment by the clock, later than `after`, at which a part of the trigger becomes ready; or Infinity. */
  alarm(state: TriggerState, after: Omit<TriggerMoment, "pastEnd">): number;
}

type Behaviour = Omit<TriggerNode, "index" | "end">;

const ignore = (): void => {};
const isFinished = (node: TriggerNode, state: TriggerState): boolean => state.finished[node.index] === true;

function clearMarks(node: TriggerNode, state: TriggerState): void {
  state.marks.fill(null, node.index, node.end);
}

function reset(node: TriggerNode, state: TriggerState): void {
  clearMarks(node, state);
  state.finished.fill(false, node.index, node.end);
}

/** Fires whenever `shouldFire` holds, and never finishes. */
function stateless(shouldFire: (moment: TriggerMoment) => boolean): Behaviour {
  return { onElement: ignore, onMerge: ignore, shouldFire: (_, moment) => shouldFire(moment), onFire: ignore };
}

/** Fires once, on a mark that elements move and that merging windows pool. */
function marked(
  index: number,
  move: (mark: number | null, moment: TriggerMoment) => number,
  pool: (a: number, b: number) => number,
  isReady: (mark: number, moment: TriggerMoment) => boolean,
): Behaviour {
  return {
    onElement(state, moment) {
      state.marks[index] = move(state.marks[index] ?? null, moment);
    },
    onMerge(state, sources) {
      state.finished[index] = sources.some((source) => source.finished[index]);
      const marks = sources.flatMap((source) => source.marks[index] ?? []);
      if (!state.finished[index] && marks.length > 0) state.marks[index] = marks.reduce((a, b) => pool(a, b));
    },
    shouldFire(state, moment) {
      const mark = state.marks[index] ?? null;
      return mark !== null && isReady(mark, moment);
    },
    onFire(state) {
      state.marks[index] = null;
      state.finished[index] = true;
    },
  };
}

function transformTime(time: number, { delay, alignTo }: TimestampTransform): number {
  if (!alignTo) return time + Number(delay?.delayMillis ?? 0);
  const period = Number(alignTo.period ?? 1);
  const offset = Number(alignTo.offset ?? 0);
  return Math.ceil((time - offset) / period) * period + offset;
}

/** `early` doubles as the record of the on-time firing: it is finished from then on. */
function endOfWindow(index: number, early: TriggerNode, late: TriggerNode | undefined): Behaviour {
  return {
    onElement(state, moment) {
      (isFinished(early, state) ? late : early)?.onElement(state, moment);
    },
    onMerge(state, sources, moment) {
      const firedOnTime = moment.pastEnd && sources.every((source) => isFinished(early, source));
      if (firedOnTime) late?.onMerge(state, sources, moment);
      else {
        const stillEarly = sources.filter((source) => !isFinished(early, source));
        early.onMerge(state, stillEarly, moment);
      }
      state.finished[early.index] = firedOnTime;
    },
    shouldFire(state, moment) {
      if (isFinished(early, state)) return late?.shouldFire(state, moment) ?? false;
      return moment.pastEnd || early.shouldFire(state, moment);
    },
    onFire(state, moment) {
      if (late && isFinished(early, state)) return reset(late, state);
      reset(early, state);
      state.finished[early.index] = moment.pastEnd;
      state.finished[index] = moment.pastEnd && !late;
    },
  };
}

function repeat(repeated: TriggerNode): Behaviour {
  return {
    ...repeated,
    onFire(state, moment) {
      repeated.onFire(state, moment);
      if (isFinished(repeated, state)) reset(repeated, state);
    },
  };
}

/** Fires once, when `some` or `every` part is ready. */
function quorum(index: number, parts: readonly TriggerNode[], needs: "some" | "every"): Behaviour {
  return {
    onElement(state, moment) {
      for (const part of parts) if (!isFinished(part, state)) part.onElement(state, moment);
    },
    onMerge(state, sources, moment) {
      for (const part of parts) part.onMerge(state, sources, moment);
      state.finished[index] = parts[needs]((part) => isFinished(part, state));
    },
    shouldFire: (state, moment) => parts[needs]((part) => isFinished(part, state) || part.shouldFire(state, moment)),
    onFire(state) {
      for (const part of parts) {
        clearMarks(part, state);
        state.finished[part.index] = true;
      }
      state.finished[index] = true;
    },
  };
}

function inOrder(index: number, parts: readonly TriggerNode[]): Behaviour {
  const current = (state: TriggerState): TriggerNode | undefined => parts.find((part) => !isFinished(part, state));
  return {
    onElement: (state, moment) => current(state)?.onElement(state, moment),
    onMerge(state, sources, moment) {
      for (const part of parts) {
        part.onMerge(state, sources, moment);
        if (!isFinished(part, state)) return;
      }
      state.finished[index] = true;
    },
    shouldFire: (state, moment) => current(state)?.shouldFire(state, moment) ?? false,
    onFire(state, moment) {
      current(state)?.onFire(state, moment);
      state.finished[index] = current(state) === undefined;
    },
  };
}

function orFinally(index: number, main: TriggerNode, last: TriggerNode): Behaviour {
  return {
    ...quorum(index, [main, last], "some"),
    onFire(state, moment) {
      const firing = last.shouldFire(state, moment) ? last : main;
      firing.onFire(state, moment);
      state.finished[index] = firing === last || isFinished(main, state);
    },
  };
}

/** Builds the machine for a trigger. It follows Beam's Java SDK, but that a delay is over at its end, not after it. */
export function compileTrigger(trigger: Trigger): TriggerMachine {
  const delays: number[] = [];
  const synchronized: number[] = [];
  let size = 0;

  function compile(part: Trigger = { never: {} }): TriggerNode {
    const index = size++;
    return { ...behaviourOf(part, index), index, end: size };
  }

  function behaviourOf(part: Trigger, index: number): Behaviour {
    const all = (parts: readonly Trigger[] = []): TriggerNode[] => parts.map((each) => compile(each));
    if (part.default) return stateless(({ pastEnd }) => pastEnd);
    if (part.always) return stateless(() => true);
    if (part.never) return stateless(() => false);
    if (part.repeat) return repeat(compile(part.repeat.subtrigger));
    if (part.afterAny) return quorum(index, all(part.afterAny.subtriggers), "some");
    if (part.afterAll) return quorum(index, all(part.afterAll.subtriggers), "every");
    if (part.afterEach) return inOrder(index, all(part.afterEach.subtriggers));
    if (part.orFinally) return orFinally(index, compile(part.orFinally.main), compile(part.orFinally.finally));
    if (part.afterEndOfWindow) {
      const { earlyFirings, lateFirings } = part.afterEndOfWindow;
      return endOfWindow(index, compile(earlyFirings), lateFirings && compile(lateFirings));
    }
    if (part.elementCount) {
      const wanted = part.elementCount.elementCount ?? 0;
      const add = (a: number, b: number): number => a + b;
      return marked(
        index,
        (count) => (count ?? 0) + 1,
        add,
        (count) => count >= wanted,
      );
    }
    if (part.afterProcessingTime) {
      const transforms = part.afterProcessingTime.timestampTransforms ?? [];
      delays.push(index);
      return marked(
        index,
        (due, { now }) => due ?? transforms.reduce(transformTime, now),
        Math.min,
        (due, { now }) => now >= due,
      );
    }
    if (part.afterSynchronizedProcessingTime) {
      synchronized.push(index);
      return marked(
        index,
        (due, { now }) => due ?? now,
        Math.min,
        (due, { synchronizedNow }) => synchronizedNow >= due,
      );
    }
    throw new BeamlineError("unsupported", `A trigger of the kind "${Object.keys(part).join()}" is not one of Beam's.`);
  }

  const root = compile(trigger);
  return {
    root,
    start: () => ({ finished: new Array(size).fill(false), marks: new Array(size).fill(null) }),
    alarm: ({ marks }, { now, synchronizedNow }) =>
      Math.min(firstAfter(now, delays, marks), firstAfter(synchronizedNow, synchronized, marks)),
  };
}

function firstAfter(time: number, indexes: readonly number[], marks: TriggerState["marks"]): number {
  let first = Number.POSITIVE_INFINITY;
  for (const index of indexes) {
    const mark = marks[index] ?? null;
    if (mark !== null && mark > time && mark < first) first = mark;
  }
  return first;
}
