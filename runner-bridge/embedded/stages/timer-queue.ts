import { ByteReader } from "../../../sdk/coders/byte-reader.js";
import type { Coder } from "../../../sdk/coders/coder.js";
import { encodeToBytes } from "../../../sdk/coders/encoding.js";
import { type TimerRecord, timerCoder } from "../../../sdk/coders/windowed-value-coders.js";
import type { Window } from "../../../sdk/windowing/window.js";
import { windowKey } from "../operations/triggered-groups.js";
import type { Skip } from "../plan/wire-coders.js";
import { bytesOf } from "../storage/pages.js";
import { Schedule } from "../storage/schedule.js";

/** Enough to make a bundle's own cost small. */
const TIMERS_PER_BUNDLE = 2_000;

/** A timer that is set. Its key is encoded, with a character for each byte. */
export interface Timer {
  readonly family: string;
  readonly id: string;
  readonly window: Window;
  readonly record: TimerRecord<string> & { readonly clear: false };
  /** Timers for the same time fire in the order that they were set. */
  readonly order: number;
}

/** How a step's timers of one name are coded, and which time they go by. */
export interface TimerFamily {
  readonly isEventTime: boolean;
  readonly skipKey: Skip;
}

/** The timers of one step. */
export class TimerQueue {
  readonly eventTime = new Schedule<Timer>();
  readonly processingTime = new Schedule<Timer>();
  private readonly holds = new Schedule<Timer>();
  /** By window, then by id. */
  private readonly timers = new Map<string, Map<string, Timer>>();
  private readonly coders: ReadonlyMap<string, Coder<TimerRecord<string>>>;
  private settings = 0;

  constructor(
    private readonly families: ReadonlyMap<string, TimerFamily>,
    window: Coder<Window>,
  ) {
    this.coders = new Map([...families].map(([name, { skipKey }]) => [name, timerCoder(unreadKey(skipKey), window)]));
  }

  /** The earliest output time of any timer; Infinity for none. */
  get hold(): number {
    return this.holds.firstTime;
  }

  /** Sets and clears timers as a bundle asked, and tells `onSet` the window of each that is set. */
  apply(family: string, bytes: Uint8Array, onSet: (window: Window) => void): void {
    const coder = this.coders.get(family) as Coder<TimerRecord<string>>;
    for (const reader = new ByteReader(bytes); !reader.atEnd; ) {
      const record = coder.decode(reader);
      const id = `${family.length}:${family}${record.tag.length}:${record.tag}${record.key}`;
      for (const window of record.windows) {
        const earlier = this.timers.get(windowKey(window))?.get(id);
        if (earlier) this.remove(earlier);
        if (record.clear) continue;
        this.add({ family, id, window, record: { ...record, windows: [window] }, order: this.settings++ });
        onSet(window);
      }
    }
  }

  /**
   * Removes and returns timers of `schedule` that are due, in order. It gives only one for each key, since its callback
   * may set an earlier timer or clear a later one.
   */
  take(schedule: Schedule<Timer>, isDue: (time: number) => boolean): Timer[] {
    const taken = new Map<string, Timer>();
    const passedOver: Timer[] = [];
    // The limit on passing over keeps a key with very many timers from costing their square.
    while (schedule.size > 0 && isDue(schedule.firstTime) && taken.size < TIMERS_PER_BUNDLE) {
      if (passedOver.length > 8 * (taken.size + 1)) break;
      const timer = schedule.shift();
      if (taken.has(timer.record.key)) passedOver.push(timer);
      else taken.set(timer.record.key, timer);
    }
    for (const timer of passedOver) schedule.set(timer, timer.record.fireTimestamp, timer.order);
    for (const timer of taken.values()) this.remove(timer);
    return [...taken.values()];
  }

  inWindow(window: Window): Timer[] {
    return [...(this.timers.get(windowKey(window))?.values() ?? [])];
  }

  encode({ family, record }: Timer): Uint8Array {
    return encodeToBytes(this.coders.get(family) as Coder<TimerRecord<string>>, record);
  }

  add(timer: Timer): void {
    const key = windowKey(timer.window);
    this.timers.set(key, (this.timers.get(key) ?? new Map()).set(timer.id, timer));
    this.scheduleOf(timer).set(timer, timer.record.fireTimestamp, timer.order);
    this.holds.set(timer, timer.record.holdTimestamp);
  }

  remove(timer: Timer): void {
    const key = windowKey(timer.window);
    const timers = this.timers.get(key);
    timers?.delete(timer.id);
    if (timers?.size === 0) this.timers.delete(key);
    this.scheduleOf(timer).delete(timer);
    this.holds.delete(timer);
  }

  private scheduleOf({ family }: Timer): Schedule<Timer> {
    return this.families.get(family)?.isEventTime ? this.eventTime : this.processingTime;
  }
}

function unreadKey(skip: Skip): Coder<string> {
  return {
    urn: "",
    components: [],
    encode: (key, writer) => writer.writeRaw(bytesOf(key)),
    decode(reader) {
      const start = reader.position;
      skip(reader);
      return reader.keyOf(start, reader.position);
    },
  };
}
