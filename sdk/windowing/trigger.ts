import type { Trigger as TriggerProto } from "../../proto/messages.js";
import { refuseUnknownOptions } from "../arguments.js";
import { BeamlineError, describeKind } from "../errors.js";
import { type Duration, toMillis } from "../time.js";

/** Decides when a window gives a result. A trigger that has finished closes its window, and later data is dropped. */
export interface Trigger {
  /** Fires as this one does until `last` fires; then fires once more, and finishes. */
  orFinally(last: Trigger): Trigger;
  /** @internal Throws if the trigger was given a bad argument. That waits until there is a step to name. */
  toProto(): TriggerProto;
}

function trigger(toProto: () => TriggerProto): Trigger {
  return { toProto, orFinally: (last) => trigger(() => ({ orFinally: { main: toProto(), finally: protoOf(last) } })) };
}

/** The proto of what was given as a trigger. */
export function protoOf(given: Trigger): TriggerProto {
  if (typeof given?.toProto === "function") return given.toProto();
  throw new BeamlineError(
    "invalid-pipeline",
    `Expected a trigger such as afterWatermark(); got ${describeKind(given)}.`,
  );
}

function subtriggers(name: string, triggers: readonly Trigger[]): { subtriggers: TriggerProto[] } {
  if (triggers.length === 0) throw new BeamlineError("invalid-pipeline", `${name} needs at least one trigger.`);
  return { subtriggers: triggers.map(protoOf) };
}

/** Fires when the watermark passes the end of the window; before that each time `early` does, after it each time `late` does. */
export function afterWatermark(options: { early?: Trigger; late?: Trigger } = {}): Trigger {
  const { early, late } = options;
  return trigger(() => {
    refuseUnknownOptions(options, "afterWatermark", ["early", "late"]);
    return { afterEndOfWindow: { earlyFirings: early && protoOf(early), lateFirings: late && protoOf(late) } };
  });
}

/** Fires once, `delay` by the runner's clock after the first element of the pane. */
export function afterProcessingTime(delay: Duration): Trigger {
  return trigger(() => {
    const delayMillis = BigInt(toMillis(delay, "The delay of afterProcessingTime"));
    return { afterProcessingTime: { timestampTransforms: [{ delay: { delayMillis } }] } };
  });
}

/** Fires once, when the pane has at least `count` elements. */
export function afterCount(count: number): Trigger {
  return trigger(() => {
    if (Number.isInteger(count) && count >= 1 && count < 2 ** 31) return { elementCount: { elementCount: count } };
    throw new BeamlineError("invalid-pipeline", `afterCount needs a whole number from 1 up; got ${count}.`);
  });
}

/** Fires each time `repeated` does, and never finishes. */
export function repeatedly(repeated: Trigger): Trigger {
  return trigger(() => ({ repeat: { subtrigger: protoOf(repeated) } }));
}

/** Fires once, when the first of `triggers` does. */
export function afterFirst(...triggers: Trigger[]): Trigger {
  return trigger(() => ({ afterAny: subtriggers("afterFirst", triggers) }));
}

/** Fires once, when all of `triggers` are ready to. */
export function afterAll(...triggers: Trigger[]): Trigger {
  return trigger(() => ({ afterAll: subtriggers("afterAll", triggers) }));
}

/** Fires as each of `triggers` does, moving to the next when one finishes. */
export function afterEach(...triggers: Trigger[]): Trigger {
  return trigger(() => ({ afterEach: subtriggers("afterEach", triggers) }));
}

/** Never fires, so the window gives one result, when its allowed lateness has run out. */
export function never(): Trigger {
  return trigger(() => ({ never: {} }));
}

/** A trigger and all that it is made of. */
export function triggerParts(proto: TriggerProto): TriggerProto[] {
  const { afterAll, afterAny, afterEach, afterEndOfWindow, orFinally, repeat } = proto;
  const parts = [
    ...((afterAll ?? afterAny ?? afterEach)?.subtriggers ?? []),
    afterEndOfWindow?.earlyFirings,
    afterEndOfWindow?.lateFirings,
    orFinally?.main,
    orFinally?.finally,
    repeat?.subtrigger,
  ];
  return [proto, ...parts.flatMap((part) => (part ? triggerParts(part) : []))];
}

/**
 * The trigger that a second grouping uses, which passes on what the first one fired without waiting all over again.
 * A count becomes one element, and a delay becomes "as soon as the first grouping's clock has passed".
 */
export function continuationOf(proto: TriggerProto): TriggerProto {
  const next = (part: TriggerProto | undefined): TriggerProto | undefined => part && continuationOf(part);
  const each = (parts: readonly TriggerProto[] = []): { subtriggers: TriggerProto[] } => ({
    subtriggers: parts.map(continuationOf),
  });
  if (proto.elementCount) return { elementCount: { elementCount: 1 } };
  if (proto.afterProcessingTime) return { afterSynchronizedProcessingTime: {} };
  if (proto.repeat) return { repeat: { subtrigger: next(proto.repeat.subtrigger) } };
  if (proto.afterAny) return { afterAny: each(proto.afterAny.subtriggers) };
  if (proto.afterAll) return { afterAll: each(proto.afterAll.subtriggers) };
  if (proto.afterEach) return { repeat: { subtrigger: { afterAny: each(proto.afterEach.subtriggers) } } };
  if (proto.orFinally) {
    return {
      repeat: {
        subtrigger: { orFinally: { main: next(proto.orFinally.main), finally: next(proto.orFinally.finally) } },
      },
    };
  }
  if (proto.afterEndOfWindow) {
    const { earlyFirings, lateFirings } = proto.afterEndOfWindow;
    return { afterEndOfWindow: { earlyFirings: next(earlyFirings), lateFirings: next(lateFirings) } };
  }
  return proto;
}
