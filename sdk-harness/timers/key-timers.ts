import type { Undo } from "../state/entry-log.js";
import { DueTimers, type TimerFamily, type TimerSetting } from "./due-timers.js";

/** What the runner must be told of one timer and tag: its new setting, or with none, to clear it. */
export interface TimerChange {
  readonly family: TimerFamily;
  readonly tag: string;
  readonly setting: TimerSetting | undefined;
}

const idOf = ({ name }: TimerFamily, tag: string): string => (tag === "" ? name : `${name}\0${tag}`);

/**
 * The timers of one key and window during a bundle.
 *
 * A runner picks a bundle's timers before it hears what the bundle does to them. So one that it delivers is dropped if
 * it has been set again or cleared since, and one that is set for a time that the runner has reached fires here.
 */
export class KeyTimers {
  /** How far each clock is known to have come. */
  eventTime = Number.NEGATIVE_INFINITY;
  processingTime = Number.NEGATIVE_INFINITY;
  readonly #changes = new Map<string, TimerChange>();
  readonly #delivered = new Set<TimerSetting>();
  #due: DueTimers | undefined;
  #journal: [string, TimerChange | undefined][] | undefined;

  get changes(): Iterable<TimerChange> {
    return this.#changes.values();
  }

  /** Whether there is anything to fire or to tell the runner. */
  get isUsed(): boolean {
    return this.#changes.size > 0 || Math.max(this.eventTime, this.processingTime) > Number.NEGATIVE_INFINITY;
  }

  set(setting: TimerSetting): void {
    this.#change({ family: setting.family, tag: setting.tag, setting });
  }

  clear(family: TimerFamily, tag: string): void {
    this.#change({ family, tag, setting: undefined });
  }

  /** Whether `setting` was made in this bundle, and still stands. */
  isSet(setting: TimerSetting): boolean {
    return this.#changes.get(idOf(setting.family, setting.tag))?.setting === setting;
  }

  /** Takes a timer that the runner fired. */
  deliver(timer: TimerSetting): void {
    this.#delivered.add(timer);
    this.advance(timer.family, timer.time);
  }

  /** Records that the clock of `family` has reached `time`. */
  advance({ isEventTime }: Pick<TimerFamily, "isEventTime">, time: number): void {
    if (isEventTime) this.eventTime = Math.max(this.eventTime, time);
    else this.processingTime = Math.max(this.processingTime, time);
    this.#due = undefined;
  }

  /** The next timer to fire, if any is due. */
  peek(): TimerSetting | undefined {
    const due = this.#due ?? this.#gatherDue();
    for (let timer = due.peek(); timer !== undefined; timer = due.peek()) {
      const change = this.#changes.get(idOf(timer.family, timer.tag));
      if (change ? change.setting === timer : this.#delivered.has(timer)) return timer;
      due.pop();
    }
    return undefined;
  }

  /** Records that `timer` fires. If the runner did not fire it, it may hold a setting, which must go. */
  consume(timer: TimerSetting): void {
    if (!this.#delivered.delete(timer)) this.clear(timer.family, timer.tag);
  }

  /** The way back to the timers as they are now, until the next mark. */
  mark(): Undo {
    const journal: [string, TimerChange | undefined][] = [];
    this.#journal = journal;
    return () => {
      for (const [id, earlier] of journal.splice(0).reverse()) {
        if (earlier) this.#changes.set(id, earlier);
        else this.#changes.delete(id);
      }
      this.#due = undefined;
    };
  }

  /** Stops recording for the last mark. */
  unmark(): void {
    this.#journal = undefined;
  }

  #change(change: TimerChange): void {
    const id = idOf(change.family, change.tag);
    this.#journal?.push([id, this.#changes.get(id)]);
    this.#changes.set(id, change);
    if (change.setting && this.#isDue(change.setting)) this.#due?.push(change.setting);
  }

  #isDue({ family, time }: TimerSetting): boolean {
    return time <= (family.isEventTime ? this.eventTime : this.processingTime);
  }

  #gatherDue(): DueTimers {
    const due = new DueTimers();
    for (const timer of this.#delivered) due.push(timer);
    for (const { setting } of this.#changes.values()) if (setting && this.#isDue(setting)) due.push(setting);
    this.#due = due;
    return due;
  }
}
